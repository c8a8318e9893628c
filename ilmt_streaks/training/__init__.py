"""Fit the network to made tracks in simulated and real frames. Only `fitting` needs torch."""
