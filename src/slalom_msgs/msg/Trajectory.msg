# What a controller should drive. Frame and stamp are the sensor's, at the scan.
std_msgs/Header header

uint8 STATUS_NO_PATH=0  # the arrays are empty: stop
uint8 STATUS_OK=1
uint8 STATUS_NO_POSE=2  # planned from one scan with no pose, at walking pace
uint8 status

# Why the status is not OK.
string reason

# One value for each point, from the car onward. The last speed is 0.
float64[] x          # m
float64[] y          # m
float64[] heading    # rad, counter-clockwise from the frame's x axis
float64[] curvature  # 1/m, positive to the left
float64[] speed      # m/s
