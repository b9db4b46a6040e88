<?xml version="1.0"?>
<!-- The driving stages of bringup.launch.xml, each in a node of its own. -->
<launch>
  <let name="has_gps" value="$(eval '$(var plan)[&quot;gps&quot;]')"/>
  <let name="is_mapping" value="$(eval '$(var plan)[&quot;mapping&quot;]')"/>
  <let name="needs_odometry" value="$(var is_mapping)"/>
  <let name="needs_odometry" value="true" if="$(var controller)"/>

  <node pkg="slalom_localization" exec="gps_to_local_cartesian" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" if="$(var has_gps)">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <include file="$(var share)/launch/parts/localization_$(var localization).launch.xml" if="$(var has_gps)"/>
  <node pkg="slalom_localization" exec="odometry" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" if="$(var needs_odometry)">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>

  <node pkg="slalom_perception" exec="detect_cones" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" if="$(eval '&quot;$(var points_topic)&quot; != &quot;&quot;')">
    <remap from="points" to="$(var points_topic)"/>
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <node pkg="slalom_planning" exec="visualize_cones" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <node pkg="slalom_driving" exec="cone_mapper" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" if="$(var is_mapping)">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <node pkg="slalom_planning" exec="classify_cones_by_side" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <node pkg="$(eval '$(var plan)[&quot;planner_package&quot;]')" exec="$(eval '$(var plan)[&quot;planner&quot;]')" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0">
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
  <node pkg="slalom_driving" exec="controller" namespace="$(var namespace)" output="screen" respawn="true" respawn_delay="1.0" if="$(var controller)">
    <param name="autostart" value="$(var simulated)"/>
    <param from="$(var params_file)" allow_substs="true"/>
    <param from="$(var derived_params)"/>
  </node>
</launch>
