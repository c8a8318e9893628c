"""From a candidate line to a measured track: its centre line, profile, ends and light curve."""
