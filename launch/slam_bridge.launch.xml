<?xml version="1.0"?>
<!-- Puts a visual SLAM system's camera pose on the TF tree. docs/slam.md explains it. -->
<launch>
  <arg name="params_file" default="$(find-pkg-share slalom_bringup)/config/slalom.yaml" description="Parameters for all nodes, such as imu_frame"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="namespace" default="/" description="The namespace of the node and its topics"/>
  <arg name="pose_topic" default="slam/pose" description="SLAM's pose, if it is a PoseStamped"/>
  <arg name="odometry_topic" default="slam/odometry" description="SLAM's pose, if it is an Odometry"/>
  <arg name="pose_convention" default="world_from_image" description="world_from_image (Twc), or image_from_world (Tcw)"/>
  <arg name="anchor" default="first_pose" description="Where map is: first_pose, slam_start or slam_world"/>
  <arg name="use_odom" default="true" description="Publish map to odom; false publishes map to base_link"/>
  <arg name="map_frame" default="map" description="The fixed frame"/>
  <arg name="odom_frame" default="odom" description="The odometry's frame"/>
  <arg name="baselink_frame" default="base_link" description="The vehicle's frame"/>
  <arg name="image_frame" default="" description="The frame whose pose SLAM gives; the message's by default"/>

  <node pkg="slalom_frames" exec="slam_pose_bridge" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="pose_convention" value="$(var pose_convention)"/>
    <param name="anchor" value="$(var anchor)"/>
    <param name="use_odom" value="$(var use_odom)"/>
    <param name="map_frame" value="$(var map_frame)" type="str"/>
    <param name="odom_frame" value="$(var odom_frame)" type="str"/>
    <param name="baselink_frame" value="$(var baselink_frame)" type="str"/>
    <param name="image_frame" value="$(var image_frame)" type="str"/>
    <param from="$(var params_file)" allow_substs="true"/>
    <remap from="slam/pose" to="$(var pose_topic)"/>
    <remap from="slam/odometry" to="$(var odometry_topic)"/>
  </node>
</launch>
