<?xml version="1.0"?>
<!-- A real car's stack: the URDF, localisation, the route, planning and, if asked for, the controller. -->
<launch>
  <let name="share" value="$(find-pkg-share slalom_bringup)"/>
  <arg name="params_file" default="$(var share)/config/slalom.yaml" description="Parameters for all nodes"/>
  <arg name="use_sim_time" default="false" description="Take the time from /clock"/>
  <arg name="namespace" default="/" description="The namespace of the nodes and their topics"/>
  <arg name="rviz" default="false" description="Open RViz with a ready view"/>
  <arg name="route" default="" description="Route file; none by default"/>
  <arg name="route_crs" default="" description="The route's coordinate system if it is projected, such as EPSG:5179"/>
  <arg name="ref_lat" default="37.540190" description="Latitude of the reference frame, in degrees"/>
  <arg name="ref_lon" default="127.076488" description="Longitude of the reference frame, in degrees"/>
  <arg name="ref_alt" default="0.0" description="Height of the reference frame above the WGS84 ellipsoid, in metres"/>
  <arg name="projection" default="enu" description="enu, or equirectangular for maps made that way"/>
  <arg name="localization" default="fusion" description="Who publishes the vehicle's pose: fusion, broadcaster or external"/>
  <arg name="use_urdf" default="true" description="False with config/no_urdf.yaml, or when another launch publishes it"/>
  <arg name="urdf" default="$(var share)/urdf/slalom_car.urdf" description="The vehicle's URDF or xacro file"/>
  <arg name="camera" default="false" description="Publish the frames of the Orbbec camera front_stereo_camera"/>
  <arg name="camera_file" default="" description="The camera's saved extrinsics; by default the connected camera is read"/>
  <arg name="points_topic" default="" description="A lidar's PointCloud2 topic; if given, cones are detected in its sweeps"/>
  <arg name="use_odom" default="false" description="Publish reference to odom, for a vehicle that has its own odometry"/>
  <arg name="controller" default="false" description="Publish steering and acceleration on drive, once the controller is started"/>
  <arg name="mission" default="" description="none, autocross, trackdrive, skidpad or acceleration; by default as in params_file"/>
  <arg name="laps" default="" description="The laps of a trackdrive; by default as in params_file"/>
  <arg name="use_gps" default="" description="False takes the pose from wheels, gyro and cones; by default as in params_file"/>
  <arg name="initial_yaw" default="none" description="Heading at the start, in radians counter-clockwise from east"/>
  <arg name="single_node" default="false" description="Run the driving stages in one node, which saves memory and time"/>
  <arg name="simulated" default="false" description="Set by sim.launch.xml; the controller then starts by itself"/>

  <!-- This stops the launch on a missing or wrong parameter file, before any node has started. -->
  <let name="plan" value="$(command '&quot;$(exec-in-pkg launch_plan slalom_bringup)&quot;
    --params_file=&quot;$(var params_file)&quot; --urdf=&quot;$(var urdf)&quot; --use_urdf=$(var use_urdf)
    --namespace=$(var namespace) --localization=$(var localization) --use_odom=$(var use_odom)
    --mission=$(var mission) --laps=$(var laps) --use_gps=$(var use_gps) --simulated=$(var simulated)
    --single_node=$(var single_node)' warn)"/>
  <let name="derived_params" value="$(eval '$(var plan)[&quot;file&quot;]')"/>

  <!-- The nodes' matrices are small, and a pool of threads for them only takes cores from the others. -->
  <set_env name="OPENBLAS_NUM_THREADS" value="1"/>

  <!-- Every node from here on gets these, so no two can disagree about the origin. -->
  <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
  <set_parameter name="ref_lat" value="$(var ref_lat)"/>
  <set_parameter name="ref_lon" value="$(var ref_lon)"/>
  <set_parameter name="ref_alt" value="$(var ref_alt)"/>
  <set_parameter name="projection" value="$(var projection)"/>
  <set_parameter name="initial_yaw" value="$(var initial_yaw)" if="$(eval '&quot;$(var initial_yaw)&quot; != &quot;none&quot;')"/>

  <node pkg="robot_state_publisher" exec="robot_state_publisher" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" if="$(var use_urdf)">
    <param name="robot_description" value="$(command 'xacro &quot;$(var urdf)&quot;' warn)" type="str"/>
  </node>

  <group if="$(var camera)">
    <include file="$(var share)/launch/camera.launch.xml">
      <arg name="camera_name" value="front_stereo_camera"/>
      <arg name="naming" value="isaac"/>
      <arg name="rviz" value="false"/>
    </include>
  </group>

  <include file="$(var share)/launch/parts/separate_nodes.launch.xml" unless="$(var single_node)"/>
  <include file="$(var share)/launch/parts/single_node.launch.xml" if="$(var single_node)"/>
  <node pkg="slalom_localization" exec="status_colored_path_publisher" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param name="csv_file" value="$(var route)" type="str"/>
    <param name="route_crs" value="$(var route_crs)" type="str"/>
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <node pkg="slalom_core" exec="watchdog" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>

  <node pkg="slalom_driving" exec="dashboard" namespace="$(var namespace)" output="screen" if="$(var rviz)">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <node pkg="rviz2" exec="rviz2" namespace="$(var namespace)" args="-d $(var share)/config/slalom.rviz" if="$(var rviz)"/>
</launch>
