<?xml version="1.0"?>
<package format="3">
  <name>slalom_orbbec</name>
  <version>0.1.0</version>
  <description>An Orbbec camera's factory extrinsics, as TF and as topics.</description>
  <maintainer email="maintainers@slalom.invalid">Slalom maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>slalom_core</exec_depend>
  <exec_depend>slalom_msgs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
