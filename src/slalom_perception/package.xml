<?xml version="1.0"?>
<package format="3">
  <name>slalom_perception</name>
  <version>0.1.0</version>
  <description>From a lidar's sweeps to cones.</description>
  <maintainer email="maintainers@slalom.invalid">Slalom maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-opencv</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>slalom_core</exec_depend>
  <exec_depend>slalom_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
