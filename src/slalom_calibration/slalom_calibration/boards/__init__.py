"""The calibration board: its description, its print, and pictures of it."""
