"""Everything that runs as a process. Internal: the command line is the interface."""
