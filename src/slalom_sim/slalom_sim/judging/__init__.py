"""Verdicts from the truth, which the stack never sees."""
