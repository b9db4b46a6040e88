"""From a path with speeds to steering and acceleration."""
