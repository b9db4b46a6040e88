"""Checking a live or recorded TF tree."""
