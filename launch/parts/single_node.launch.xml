<?xml version="1.0"?>
<!-- The driving stages of bringup.launch.xml, all in one node. -->
<launch>
  <let name="detects" value="$(eval '&quot;$(var points_topic)&quot; != &quot;&quot;')"/>
  <let name="sweeps" value="points"/>
  <let name="sweeps" value="$(var points_topic)" if="$(var detects)"/>
  <node pkg="slalom_driving" exec="stack" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <remap from="points" to="$(var sweeps)"/>
    <param name="stack_localization" value="$(var localization)"/>
    <param name="stack_controls" value="$(var controller)"/>
    <param name="stack_detects" value="$(var detects)"/>
    <param name="autostart" value="$(var simulated)"/>
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
</launch>
