"""The height of an object whose orbit is not known, and what follows from that height."""
