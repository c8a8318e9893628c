"""From a candidate line to its reliability: straightened pictures, and the network."""
