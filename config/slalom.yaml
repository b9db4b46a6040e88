# Parameters for all nodes; docs/nodes.md lists them. Copy this file, and pass it to a launch as
# params_file or to `slalom drive` and `slalom replay` as --params-file.
# The origin is set by the launch arguments ref_lat, ref_lon and ref_alt.
/**:
  ros__parameters:
    reference_frame: reference
    vehicle_frame: base_link
    antenna_frame: gps_antenna
    sensor_frame: os_sensor
    imu_frame: chassis_imu

    # The limits of the planner and the controller, in m/s and m/s².
    max_speed: 12.0
    max_lateral_acceleration: 6.0
    max_acceleration: 4.0
    max_braking: 5.0

    # The car's outline, in metres from the middle of the rear axle.
    wheelbase: 1.55
    width: 1.2
    nose: 2.2
    tail: 0.4
