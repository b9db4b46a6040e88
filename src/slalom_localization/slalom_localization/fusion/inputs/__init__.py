"""What the sensors send, screened for faults and given its noise."""
