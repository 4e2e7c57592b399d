family: honeycomb
side: 24  # side × side cells of 2 vertices
periodic: false
length: null  # along the last axis, for a rectangle
cylinder: null  # true joins all sides but the two ends of the last axis
