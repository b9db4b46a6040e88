# Where the odometry lies on the cone map, and what the map has shown about the cone sensor.
# The frame is the map's.
std_msgs/Header header

# True while recent scans fit the map. Do not rely on map_from_odom while it is false.
bool agrees

# x, y and yaw of the odometry's frame in the map's.
float64[3] map_from_odom

# x, y and yaw of the motion, in the vehicle's frame, that takes a cone from where TF's mount puts
# it to where it is.
float64[3] mount_correction

# Seconds to add to a scan's stamp, on top of the parameter scan_time_offset.
float64 time_offset
