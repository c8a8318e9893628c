"""From pixels to the sky: position, time, orbits, identity, brightness and size."""
