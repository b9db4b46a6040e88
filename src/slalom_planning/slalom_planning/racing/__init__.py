"""Lines that use the width of the track: over the lane that is seen, and round a mapped lap."""
