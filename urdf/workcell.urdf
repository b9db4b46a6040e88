<?xml version="1.0"?>
<!-- world is at the centre of the work area, with x right, y forward and z up.
     Calibration replaces the origins of the arms' bases and of the optical frames. -->
<robot name="workcell">
  <material name="table"><color rgba="0.75 0.72 0.65 0.8"/></material>
  <material name="device"><color rgba="0.15 0.35 0.7 1"/></material>

  <link name="world">
    <visual>
      <origin xyz="0 0 -0.005"/>
      <geometry><box size="0.8 0.6 0.01"/></geometry>
      <material name="table"/>
    </visual>
  </link>

  <link name="arm_left_base">
    <visual>
      <geometry><cylinder radius="0.04" length="0.01"/></geometry>
      <material name="device"/>
    </visual>
  </link>
  <joint name="arm_left_base_joint" type="fixed">
    <parent link="world"/>
    <child link="arm_left_base"/>
    <origin xyz="-0.15 0 0" rpy="0 0 0"/>
  </joint>

  <link name="arm_right_base">
    <visual>
      <geometry><cylinder radius="0.04" length="0.01"/></geometry>
      <material name="device"/>
    </visual>
  </link>
  <joint name="arm_right_base_joint" type="fixed">
    <parent link="world"/>
    <child link="arm_right_base"/>
    <origin xyz="0.15 0 0" rpy="0 0 0"/>
  </joint>

  <!-- Aimed at the origin: a yaw of 90 degrees, and a pitch of atan(0.6 / 0.5), or 50.2. -->
  <link name="camera_link">
    <visual>
      <geometry><box size="0.025 0.1 0.03"/></geometry>
      <material name="device"/>
    </visual>
  </link>
  <joint name="camera_joint" type="fixed">
    <parent link="world"/>
    <child link="camera_link"/>
    <origin xyz="0 -0.5 0.6" rpy="0 0.876058051 1.570796327"/>
  </joint>

  <link name="camera_left_optical"/>
  <joint name="camera_left_optical_joint" type="fixed">
    <parent link="camera_link"/>
    <child link="camera_left_optical"/>
    <origin xyz="0 0.03 0" rpy="-1.570796327 0 -1.570796327"/>
  </joint>

  <link name="camera_right_optical"/>
  <joint name="camera_right_optical_joint" type="fixed">
    <parent link="camera_link"/>
    <child link="camera_right_optical"/>
    <origin xyz="0 -0.03 0" rpy="-1.570796327 0 -1.570796327"/>
  </joint>
</robot>
