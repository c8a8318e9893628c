"""From a prepared frame to candidate lines: views, peaks, refinement and thresholds."""
