"""From a path to a result."""
