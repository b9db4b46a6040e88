"""Last stage: any path is held to the cones and to the car's limits."""
