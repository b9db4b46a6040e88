"""The filter, and all that decides what a scan may change in it."""
