# The cone map, in the frame of the header. The stamp is that of the last scan in it.
std_msgs/Header header

# Rises whenever anything else here changes.
uint32 revision

# The cones, lasting clutter included. A colour is 0 unknown, 1 blue, 2 yellow, 3 orange or
# 4 big orange.
float64[] x
float64[] y
uint8[] colors

# The line that the vehicle's frame drove on the first lap, from the start.
float64[] driven_x
float64[] driven_y

# True once the lap has come back to its start. The line then ends one step short of its first point.
bool closed

# x, y and yaw of the vehicle where the first lap began.
float64[3] start
