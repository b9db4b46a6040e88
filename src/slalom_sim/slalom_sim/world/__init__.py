"""The simulated car, its sensors and their faults."""
