<?xml version="1.0"?>
<!-- An outside filter owns the moving edge. The broadcaster keeps only its fixed one, if any. -->
<launch>
  <node pkg="slalom_localization" exec="vehicle_tf_broadcaster" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
    <param name="publish_tf" value="false"/>
  </node>
</launch>
