"""Tell tracks from the other things that are long and thin."""
