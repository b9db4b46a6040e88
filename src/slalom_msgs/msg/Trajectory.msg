# What a controller should drive. Frame and stamp are the sensor's, at the scan.
std_msgs/Header header

uint8 STATUS_NO_PATH=0  # the arrays are empty: stop
uint8 STATUS_OK=1
uint8 STATUS_NO_POSE=2  # planned from one scan with no pose, at walking pace
uint8 STATUS_BLOCKED=3  # a cone is in the way: the speeds bring the car to a stop before it
uint8 status

# Why the status is not OK, or why every speed is 0.
string reason

# One value for each point, from the car onward. The last speed is 0. The path is that of the point
# on the car's centre line half its `nose` ahead of the rear axle.
float64[] x          # m
float64[] y          # m
float64[] heading    # rad, counter-clockwise from the frame's x axis
float64[] curvature  # 1/m, positive to the left
float64[] speed      # m/s
