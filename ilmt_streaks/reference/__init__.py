"""Other frames of the same sky: aligned, combined, kept in a store, and subtracted."""
