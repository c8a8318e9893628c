"""The work that waits, and its results: frames, seams, injected tracks and alerts."""
