"""The localisation nodes."""
