"""From bytes or a frame to a grid of cells."""
