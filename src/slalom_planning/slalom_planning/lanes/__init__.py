"""Second stage: from the remembered cones to the lane between them."""
