"""Using a result: the two-arm workcell, and its check on fresh points."""
