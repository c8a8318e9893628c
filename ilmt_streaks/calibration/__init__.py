"""Positions and zero points from the stars of a frame, and the lists that they are matched to."""
