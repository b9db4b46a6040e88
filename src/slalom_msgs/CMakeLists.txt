cmake_minimum_required(VERSION 3.16)
project(slalom_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/ConeMap.msg
  msg/Extrinsics.msg
  msg/Lane.msg
  msg/MapStatus.msg
  msg/ModifiedFloat32MultiArray.msg
  msg/Trajectory.msg
  DEPENDENCIES geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
