"""The cone map and the pose on it. Points in the plane are complex numbers, x + iy, in here."""
