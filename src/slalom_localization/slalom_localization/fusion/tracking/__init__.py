"""The life of a filter: its start, its disagreements with the GPS, and its restart."""
