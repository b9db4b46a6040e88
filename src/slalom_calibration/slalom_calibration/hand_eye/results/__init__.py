"""A result as files, as a report and as a joint of a URDF."""
