# The race of `make demo`: one mapping lap, one fast lap and a stop, at a Formula Student car's
# limits. A real car should begin far below them.
/**:
  ros__parameters:
    mission: trackdrive
    laps: 2
    max_speed: 20.0
    max_lateral_acceleration: 12.0
    max_acceleration: 8.0
    max_braking: 10.0
