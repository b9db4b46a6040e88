"""`slalom replay`: `inputs` finds what a bag holds, `run` feeds it to the stack, and `results`
writes what came of it."""
