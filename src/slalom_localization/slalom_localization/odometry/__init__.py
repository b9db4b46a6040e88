"""The vehicle's motion in `odom`: a frame that drifts, but never jumps."""
