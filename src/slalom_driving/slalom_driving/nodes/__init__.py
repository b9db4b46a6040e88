"""The driving nodes. Importing these needs ROS."""
