"""What needs all the lines of a frame: joining pieces, echoes, and trailed stars."""
