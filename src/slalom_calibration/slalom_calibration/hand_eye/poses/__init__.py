"""Pose files as arms and scripts write them. The data decide what a header leaves open."""
