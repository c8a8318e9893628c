"""The passages as they are stored, kept in step with the detections by `regroup`."""
