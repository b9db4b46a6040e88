<?xml version="1.0"?>
<!-- The stack of bringup.launch.xml, whose arguments all apply, driving a simulated car. -->
<launch>
  <let name="share" value="$(find-pkg-share slalom_bringup)"/>
  <let name="demo" value="$(var share)/config/demo_track"/>
  <arg name="track" default="" description="Track file; the demo track by default"/>
  <let name="default_route" value=""/>
  <let name="default_route" value="$(var demo)/route.csv" if="$(eval 'not r&quot;&quot;&quot;$(var track)&quot;&quot;&quot;')"/>
  <arg name="route" default="$(var default_route)" description="Route file; the demo track has its own"/>
  <arg name="laps" default="" description="The launch ends after this many: by default 1, or 10 in a trackdrive"/>
  <arg name="seed" default="0" description="The random seed of the sensors' noise"/>
  <arg name="colors" default="true" description="False hides the cones' colours"/>
  <arg name="lidar" default="false" description="Simulate a lidar's raw sweeps, and detect the cones in them"/>
  <let name="points_topic" value="points" if="$(var lidar)"/>
  <arg name="real_time_factor" default="1.0" description="Top pace of simulated time; 0 for no limit"/>
  <arg name="out" default="out/sim" description="Folder for the summary, the trace and the report"/>
  <arg name="epoch" default="0.0" description="Seconds added to /clock and to every stamp, to run at a real date"/>
  <arg name="record" default="" description="Write the sensors' messages to this new ROS 2 bag"/>

  <include file="$(var share)/launch/bringup.launch.xml">
    <arg name="use_sim_time" value="true"/>
    <arg name="simulated" value="true"/>
    <arg name="controller" value="true"/>
  </include>

  <!-- Humble's XML has no on_exit, so there the same node is started from Python. -->
  <let name="format" value="xml"/>
  <let name="format" value="py" if="$(eval '&quot;$(env ROS_DISTRO none)&quot; == &quot;humble&quot;')"/>
  <include file="$(var share)/launch/parts/simulator.launch.$(var format)"/>
</launch>
