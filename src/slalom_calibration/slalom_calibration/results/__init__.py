"""A calibration's verdict, its report, and the files that store it."""
