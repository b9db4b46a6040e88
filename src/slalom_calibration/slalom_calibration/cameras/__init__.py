"""The models that are calibrated: lenses, one camera, a pair, and their rectification."""
