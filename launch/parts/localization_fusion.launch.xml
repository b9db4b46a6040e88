<?xml version="1.0"?>
<!-- The pose from GPS and an IMU. -->
<launch>
  <arg name="initial_yaw" default="none" description="Heading at the start, in radians counter-clockwise from east"/>

  <group>
    <set_parameter name="initial_yaw" value="$(var initial_yaw)" if="$(eval '&quot;$(var initial_yaw)&quot; != &quot;none&quot;')"/>
    <node pkg="slalom_localization" exec="gps_imu_fusion" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
      <param name="use_odom" value="$(var use_odom)"/>
      <param from="$(var params_file)" allow_substs="true"/>
      <param from="$(var derived_params)"/>
    </node>
  </group>
</launch>
