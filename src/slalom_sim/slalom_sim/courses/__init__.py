"""Where the car drives: tracks, read from files or generated."""
