"""The extended Kalman filter, its motion model and its measurement models."""
