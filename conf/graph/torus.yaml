family: torus
side: 32
dimension: 2
length: null  # along the last axis, for a rectangle
