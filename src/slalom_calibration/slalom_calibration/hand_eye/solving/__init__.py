"""From samples to a camera pose that has been checked on held-out samples."""
