"""Seeded sky, faults and tracks, and the experiments built on them."""
