<?xml version="1.0"?>
<package format="3">
  <name>ros2</name>
  <version>0.1.0</version>
  <description>Stand-in for ros2 run and ros2 launch.</description>
  <maintainer email="maintainers@slalom.invalid">Slalom maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ament_index_python</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
