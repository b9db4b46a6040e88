<?xml version="1.0"?>
<!-- The pose from GPS and a heading, with no IMU. -->
<launch>
  <node pkg="slalom_localization" exec="vehicle_tf_broadcaster" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
</launch>
