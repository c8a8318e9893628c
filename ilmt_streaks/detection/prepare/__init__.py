"""From pixels to a frame that can be searched: the stars, the background and the noise model."""
