# One scan of cones, in the sensor's frame and with the measurement's stamp.
std_msgs/Header header

# One for each cone, such as "blue cone" or "Unknown"; or none at all.
string[] class_names

# dim[0].size is the number of cones, and dim[1].size is 3 for x,y,z or 2 for x,y.
std_msgs/MultiArrayLayout layout
float32[] data
