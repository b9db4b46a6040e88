# The tree reference -> gps_antenna -> os_sensor, for a car with no URDF. Launch with
#   use_urdf:=false localization:=broadcaster params_file:=<this file>
/**:
  ros__parameters:
    vehicle_frame: gps_antenna

/**/vehicle_tf_broadcaster:
  ros__parameters:
    publish_sensor_tf: true
    sensor_offset_z: -0.1
