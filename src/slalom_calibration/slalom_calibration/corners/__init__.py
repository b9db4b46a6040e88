"""Finding a board's corners in one image, and the board's pose from them."""
