<?xml version="1.0"?>
<!-- A stereo pair: capture images to calibrate it with, or publish its calibration. -->
<launch>
  <let name="share" value="$(find-pkg-share slalom_bringup)"/>
  <arg name="params_file" default="$(var share)/config/slalom.yaml" description="Parameters for all nodes"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="namespace" default="/" description="The namespace of the nodes and their topics"/>
  <arg name="capture" default="false" description="Save calibration images, instead of publishing a calibration"/>

  <arg name="calibration_file" default="out/stereo/stereo_calib.yaml" description="From slalom calibrate stereo or mono"/>
  <arg name="camera_name" default="" description="Starts the names of frames and topics; the file's by default"/>
  <arg name="root_frame" default="" description="Renames the root frame, for example to camera_link"/>
  <arg name="follow_images" default="false" description="Stamp CameraInfo like each image, as image_proc needs"/>

  <arg name="left_topic" default="left/image_raw" description="For capture: the left camera's raw images"/>
  <arg name="right_topic" default="right/image_raw" description="For capture: the right camera's raw images"/>
  <arg name="board" default="9x6" description="For capture: a chessboard's inner corners, or a ChArUco board's squares"/>
  <arg name="square" default="25mm" description="For capture: the side of a square, with its unit"/>
  <arg name="marker" default="" description="For capture: the side of a ChArUco marker, with its unit"/>
  <arg name="dictionary" default="DICT_5X5_250" description="For capture: the dictionary of the markers"/>
  <arg name="out" default="out/capture" description="For capture: the folder that gets left/ and right/"/>

  <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>

  <node pkg="slalom_calibration" exec="calibration_publisher" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" unless="$(var capture)">
    <param name="calibration_file" value="$(var calibration_file)" type="str"/>
    <param name="camera_name" value="$(var camera_name)" type="str"/>
    <param name="root_frame" value="$(var root_frame)" type="str"/>
    <param name="follow_images" value="$(var follow_images)"/>
    <param from="$(var params_file)" allow_substs="true"/>
  </node>

  <node pkg="slalom_calibration" exec="stereo_capture" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" if="$(var capture)">
    <param name="left_topic" value="$(var left_topic)" type="str"/>
    <param name="right_topic" value="$(var right_topic)" type="str"/>
    <param name="board" value="$(var board)" type="str"/>
    <param name="square" value="$(var square)" type="str"/>
    <param name="marker" value="$(var marker)" type="str"/>
    <param name="dictionary" value="$(var dictionary)" type="str"/>
    <param name="out" value="$(var out)" type="str"/>
    <param from="$(var params_file)" allow_substs="true"/>
  </node>
</launch>
