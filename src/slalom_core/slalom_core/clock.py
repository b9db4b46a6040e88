"""What counts as a jump of the clock, as when a bag loops or a simulator restarts."""

CLOCK_JUMP_S = 0.2  # backwards; less is a message out of order
