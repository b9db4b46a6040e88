<?xml version="1.0"?>
<!-- The pose from GPS and an IMU. -->
<launch>
  <node pkg="slalom_localization" exec="gps_imu_fusion" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param name="use_odom" value="$(var use_odom)"/>
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
</launch>
