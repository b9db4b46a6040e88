"""`slalom replay`: `inputs` finds what a bag holds, `run` feeds it to the pipeline, and `results`
writes what came of it."""
