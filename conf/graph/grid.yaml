family: grid
side: 32
dimension: 2
length: null  # along the last axis, for a rectangle
cylinder: null  # true joins all sides but the two ends of the last axis
