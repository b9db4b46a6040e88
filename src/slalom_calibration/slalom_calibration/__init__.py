"""Stereo and hand-eye calibration, and pixels to 3D."""
