"""From a candidate line to a measured track: profile, ends, light curve and merging."""
