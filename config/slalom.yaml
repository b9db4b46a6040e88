# Parameters for all nodes; docs/nodes.md lists them. Copy this file and pass it as params_file.
# The origin is set by the launch arguments ref_lat, ref_lon and ref_alt.
/**:
  ros__parameters:
    reference_frame: reference
    vehicle_frame: base_link
    antenna_frame: gps_antenna
    sensor_frame: os_sensor
    imu_frame: chassis_imu

/**/reference_path_planning:
  ros__parameters:
    max_speed: 12.0
    max_lateral_acceleration: 6.0
