"""From corners to camera models. `solver` runs the steps in order."""
