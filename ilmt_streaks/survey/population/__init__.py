"""From the passages through a zenith field to the objects in orbit that they stand for."""
