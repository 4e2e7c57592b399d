family: triangular
side: 33  # side × side vertices; periodic, it has sublattices if 3 divides side
periodic: false
length: null  # along the last axis, for a rectangle
cylinder: null  # true joins all sides but the two ends of the last axis
