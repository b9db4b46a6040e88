<?xml version="1.0"?>
<!-- Two arms and a stereo camera. Each arm's own driver hangs its links under its base. -->
<launch>
  <let name="share" value="$(find-pkg-share slalom_bringup)"/>
  <arg name="params_file" default="$(var share)/config/slalom.yaml" description="Parameters for the node; they override these arguments"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="namespace" default="/" description="The namespace of the node and its topics"/>
  <arg name="rviz" default="false" description="Open RViz with a ready view"/>
  <arg name="urdf" default="$(var share)/urdf/workcell.urdf" description="The workcell's URDF or xacro file"/>
  <arg name="stereo" default="" description="stereo_calib.yaml, which places the optical frames; nominal by default"/>
  <arg name="left_arm" default="" description="The left arm's hand_eye.yaml, which places its base; nominal by default"/>
  <arg name="right_arm" default="" description="The right arm's hand_eye.yaml, likewise"/>

  <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

  <!-- It takes robot_state_publisher's place, so a calibrated edge has no nominal rival. -->
  <node pkg="slalom_calibration" exec="workcell_publisher" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param name="urdf_file" value="$(var urdf)" type="str"/>
    <param name="stereo_file" value="$(var stereo)" type="str"/>
    <param name="left_arm_file" value="$(var left_arm)" type="str"/>
    <param name="right_arm_file" value="$(var right_arm)" type="str"/>
    <param from="$(var params_file)" allow_substs="true"/>
  </node>

  <node pkg="rviz2" exec="rviz2" namespace="$(var namespace)" args="-d $(var share)/config/workcell.rviz" if="$(var rviz)"/>
</launch>
