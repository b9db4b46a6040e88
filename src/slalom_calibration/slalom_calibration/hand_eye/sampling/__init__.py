"""Where samples come from: files, images of a board, and an arm that has come to rest."""
