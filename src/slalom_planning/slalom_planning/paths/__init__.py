"""Third stage: from the lane to a path with speeds."""
