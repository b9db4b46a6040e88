# The lane ahead of the car. The stamp is that of the scan.
std_msgs/Header header

# The cones of each side, in driving order.
geometry_msgs/Point[] left
geometry_msgs/Point[] right

# The edges across the lane, in driving order: edge i joins left[edge_left[i]] and
# right[edge_right[i]]. Where there are none, the planner triangulates the sides.
uint32[] edge_left
uint32[] edge_right

# The width of the lane at each edge, which may cross it at a slant. It may be left empty.
float64[] widths

# The path must end this many metres from the car at the latest, since another lane fits the cones
# about as well beyond. 0 means that the whole lane is trusted.
float64 trusted_length

# True when the car's pose is not known. The lane is then in the vehicle's own frame.
bool pose_missing

# Why there is no lane; empty when there is one.
string reason

# Every cone that is believed to be real, whether or not the lane uses it. The path keeps clear of
# these and of both sides.
float64[] obstacle_x
float64[] obstacle_y

# True when the lane ends only because the sensor sees no further.
bool goes_on
