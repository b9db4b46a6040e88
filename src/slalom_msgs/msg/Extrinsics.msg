# Maps a point from the depth sensor's optical frame to another sensor's:
# p_sensor = rotation * p_depth + translation. The fields are those of orbbec_camera_msgs.
std_msgs/Header header
float64[9] rotation     # row-major
float64[3] translation  # metres
