"""The daemon: from files in a folder to rows and alerts."""
