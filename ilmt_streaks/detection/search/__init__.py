"""From a clean image to candidate lines: scales, peaks, refinement and thresholds."""
