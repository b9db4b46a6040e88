<?xml version="1.0"?>
<package format="3">
  <name>tf2_ros</name>
  <version>0.1.0</version>
  <description>Stand-in for the part of tf2_ros that Slalom calls.</description>
  <maintainer email="maintainers@slalom.invalid">Slalom maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>slalom_core</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
