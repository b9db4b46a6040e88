<?xml version="1.0"?>
<!-- base_link is on the ground under the rear axle. Each sensor's driver owns the frames below it. -->
<robot name="slalom_car">
  <link name="base_link">
    <visual>
      <origin xyz="0.9 0 0.25"/>
      <geometry><box size="2.6 1.2 0.3"/></geometry>
      <material name="body"><color rgba="0.8 0.15 0.1 0.8"/></material>
    </visual>
  </link>

  <link name="base_footprint"/>
  <joint name="base_footprint_joint" type="fixed">
    <parent link="base_link"/>
    <child link="base_footprint"/>
  </joint>

  <link name="gps_antenna"/>
  <joint name="gps_antenna_joint" type="fixed">
    <parent link="base_link"/>
    <child link="gps_antenna"/>
    <origin xyz="0.9 0 1.1" rpy="0 0 0"/>
  </joint>

  <link name="os_sensor"/>
  <joint name="os_sensor_joint" type="fixed">
    <parent link="base_link"/>
    <child link="os_sensor"/>
    <origin xyz="0.9 0 1.0" rpy="0 0 0"/>
  </joint>

  <link name="chassis_imu"/>
  <joint name="chassis_imu_joint" type="fixed">
    <parent link="base_link"/>
    <child link="chassis_imu"/>
    <origin xyz="0.7 0 0.3" rpy="0 0 0"/>
  </joint>

  <link name="front_stereo_camera"/>
  <joint name="front_stereo_camera_joint" type="fixed">
    <parent link="base_link"/>
    <child link="front_stereo_camera"/>
    <origin xyz="1.0 0 0.85" rpy="0 0 0"/>
  </joint>
</robot>
