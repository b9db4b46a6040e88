<?xml version="1.0"?>
<!-- One Orbbec camera's frames and extrinsics. Start it once for each camera. -->
<launch>
  <let name="share" value="$(find-pkg-share slalom_bringup)"/>
  <arg name="params_file" default="$(var share)/config/slalom.yaml" description="Further parameters, such as frame names"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="namespace" default="/" description="The namespace of the node and its topics"/>
  <arg name="rviz" default="false" description="Open RViz with a view of the frames"/>
  <arg name="camera_name" default="camera" description="Starts every frame's name, and is the topics' namespace"/>
  <arg name="naming" default="orbbec" description="The frames' names and parents: orbbec or isaac"/>
  <arg name="serial_number" default="" description="Which camera; by default the only one"/>
  <arg name="usb_port" default="" description="Which camera, by its port, such as 2-1.3"/>
  <arg name="recording" default="" description="An SDK recording to read in place of a camera"/>
  <arg name="camera_file" default="" description="A file saved by slalom camera, in place of a camera"/>
  <arg name="enumerate_net_device" default="false" description="Also scan the network for cameras"/>
  <arg name="publish_tf" default="true" description="Publish the frames"/>
  <arg name="tf_publish_rate" default="0.0" description="0: once, on /tf_static; above 0: on /tf, in Hz"/>
  <arg name="enable_publish_extrinsic" default="true" description="Publish the depth_to_* topics"/>
  <arg name="extrinsics_type" default="slalom_msgs/msg/Extrinsics" description="Their message type"/>
  <arg name="enable_sync_output_accel_gyro" default="false" description="Add the frame of joint IMU samples"/>
  <arg name="enable_depth" default="true" description="Publish the depth stream"/>
  <arg name="enable_color" default="true" description="Publish the color stream"/>
  <arg name="enable_ir" default="true" description="Publish the ir stream"/>
  <arg name="enable_left_ir" default="true" description="Publish the left_ir stream"/>
  <arg name="enable_right_ir" default="true" description="Publish the right_ir stream"/>
  <arg name="enable_accel" default="true" description="Publish the accel stream"/>
  <arg name="enable_gyro" default="true" description="Publish the gyro stream"/>

  <node pkg="slalom_orbbec" exec="orbbec_frames" name="$(var camera_name)_frames" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="camera_name" value="$(var camera_name)" type="str"/>
    <param name="naming" value="$(var naming)" type="str"/>
    <param name="serial_number" value="$(var serial_number)" type="str"/>
    <param name="usb_port" value="$(var usb_port)" type="str"/>
    <param name="recording" value="$(var recording)" type="str"/>
    <param name="camera_file" value="$(var camera_file)" type="str"/>
    <param name="enumerate_net_device" value="$(var enumerate_net_device)"/>
    <param name="publish_tf" value="$(var publish_tf)"/>
    <param name="tf_publish_rate" value="$(var tf_publish_rate)"/>
    <param name="enable_publish_extrinsic" value="$(var enable_publish_extrinsic)"/>
    <param name="extrinsics_type" value="$(var extrinsics_type)" type="str"/>
    <param name="enable_sync_output_accel_gyro" value="$(var enable_sync_output_accel_gyro)"/>
    <param name="enable_depth" value="$(var enable_depth)"/>
    <param name="enable_color" value="$(var enable_color)"/>
    <param name="enable_ir" value="$(var enable_ir)"/>
    <param name="enable_left_ir" value="$(var enable_left_ir)"/>
    <param name="enable_right_ir" value="$(var enable_right_ir)"/>
    <param name="enable_accel" value="$(var enable_accel)"/>
    <param name="enable_gyro" value="$(var enable_gyro)"/>
    <param from="$(var params_file)" allow_substs="true"/>
  </node>

  <let name="root_frame" value="$(var camera_name)_link"/>
  <let name="root_frame" value="$(var camera_name)" if="$(eval &quot;'$(var naming)' == 'isaac'&quot;)"/>
  <node pkg="rviz2" exec="rviz2" namespace="$(var namespace)" args="-d $(var share)/config/camera.rviz -f $(var root_frame)" if="$(var rviz)"/>
</launch>
