"""Which detections are one passage, and what follows from that. No file or database is read."""
