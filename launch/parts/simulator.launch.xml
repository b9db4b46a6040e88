<?xml version="1.0"?>
<!-- The simulator, whose end ends the launch. simulator.launch.py says the same for Humble. -->
<launch>
  <node pkg="slalom_sim" exec="simulator" namespace="$(var namespace)" output="screen" on_exit="shutdown">
    <param name="track_file" value="$(var track)" type="str"/>
    <param name="route_file" value="$(var route)" type="str"/>
    <param name="route_crs" value="$(var route_crs)" type="str"/>
    <param name="out" value="$(var out)" type="str"/>
    <param name="record" value="$(var record)" type="str"/>
    <param name="driven_by" value="drive"/>
    <param name="epoch" value="$(var epoch)"/>
    <param name="seed" value="$(var seed)"/>
    <param name="scan_colors" value="$(var colors)"/>
    <param name="raw_sweeps" value="$(var lidar)"/>
    <param name="real_time_factor" value="$(var real_time_factor)"/>
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
</launch>
