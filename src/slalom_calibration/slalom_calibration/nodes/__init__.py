"""The calibration nodes."""
