"""From image files or live video to the views that a calibration is made from."""
