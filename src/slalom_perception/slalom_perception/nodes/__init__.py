"""The ROS node. Importing it needs ROS."""
