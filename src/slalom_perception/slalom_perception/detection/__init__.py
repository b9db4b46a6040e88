"""One sweep to cones: the ground, the objects on it, and the evidence that each is a cone."""
