family: diced
side: 18  # side × side cells of 3 vertices
periodic: false
length: null  # along the last axis, for a rectangle
cylinder: null  # true joins all sides but the two ends of the last axis
