"""What the daemon and `reprocess` share: the work on a frame or a seam, and its workers."""
