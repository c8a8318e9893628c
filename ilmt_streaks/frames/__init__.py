"""FITS in: pixels, headers and instrument profiles."""
