"""Pictures of frames and tracks."""
