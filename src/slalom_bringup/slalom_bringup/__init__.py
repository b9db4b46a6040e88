"""Launch files, configuration, robot descriptions and the `slalom` command."""
