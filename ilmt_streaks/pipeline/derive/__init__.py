"""What follows from a track and its frame: its kind, its height, its brightness and its size."""
