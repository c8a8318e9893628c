"""From pixels to an image that can be searched: seeing, background, sources and wings."""
