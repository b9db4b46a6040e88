<?xml version="1.0"?>
<package format="3">
  <name>slalom_bringup</name>
  <version>0.1.0</version>
  <description>Launch files, configuration, robot descriptions and the slalom command.</description>
  <maintainer email="maintainers@slalom.invalid">Slalom maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>launch_ros</exec_depend>
  <exec_depend>launch_xml</exec_depend>
  <exec_depend>python3-yaml</exec_depend>
  <exec_depend>robot_state_publisher</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>ros2run</exec_depend>
  <exec_depend>rviz2</exec_depend>
  <exec_depend>slalom_calibration</exec_depend>
  <exec_depend>slalom_core</exec_depend>
  <exec_depend>slalom_driving</exec_depend>
  <exec_depend>slalom_frames</exec_depend>
  <exec_depend>slalom_localization</exec_depend>
  <exec_depend>slalom_orbbec</exec_depend>
  <exec_depend>slalom_perception</exec_depend>
  <exec_depend>slalom_planning</exec_depend>
  <exec_depend>slalom_sim</exec_depend>
  <exec_depend>xacro</exec_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
