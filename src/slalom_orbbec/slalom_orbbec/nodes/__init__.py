"""The ROS node of this package."""
