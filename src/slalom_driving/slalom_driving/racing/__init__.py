"""The missions: what to drive, how often, and where to stop."""
