"""What a line may be. Light to import."""

from enum import Enum


class LineKind(Enum):
    """The network's classes, in the order of its outputs. A value says why a line is rejected."""

    TRACK = None
    STARS = "it looks like a chance row of stars, or noise"
    SPIKE = "it looks like the spike, tail or trail of a star"
    GALAXY = "it looks like a galaxy or a nebula"
    AXIS = "it looks like a bad row or column, or a bleed"
    SCRATCH = "it looks like a cosmic ray or a scratch"
    PATTERN = "it looks like fringes, banding or pickup"
    EDGE = "it looks like the edge of a shadow, a ghost or a halo"


MIN_RELIABILITY = 0.5  # a line that is less likely to be a track is rejected
