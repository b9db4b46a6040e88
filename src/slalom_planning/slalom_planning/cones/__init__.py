"""First stage: scans of cones, and the memory that joins them."""
