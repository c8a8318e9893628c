"""The checks by name, with the least value that a track may have. Light to import."""

from collections.abc import Mapping
from typing import NamedTuple


class Cut(NamedTuple):
    least: float
    meaning: str
    reason: str
    """Why a line below the cut is rejected."""


CUTS = {
    # By its definition, 1 is where noise gives the false tracks that the settings allow.
    "significance": Cut(1.0, "S/N in the search, over the threshold", "it may be noise"),
    # Galaxies and pairs of stars are so many below this that the network passes some.
    "elongation": Cut(6.0, "the measured length over the width", "it is too short for its width"),
    "not_fixed": Cut(
        0.0,
        "sigmas by which the reference's own ridge there is under half as bright",
        "the reference has the same line, like a spike or a galaxy",
    ),
    "softness": Cut(
        1.0,
        "the steepest side that the stars' width allows, over its own",
        "it has the hard sides of a bad row or column",
    ),
    "not_echo": Cut(
        3.0,
        "sigmas by which its direction misses the image of a far brighter line",
        "it is the echo of a bright line in another amplifier",
    ),
    "not_tail": Cut(
        3.0,
        "sigmas by which its direction misses that of the stars' trails",
        "it lies as the stars' trails do: the stars moved",
    ),
}


def failed(checks: Mapping[str, float]) -> list[str]:
    """Return the names of the checks that are below their cuts, in the order of `CUTS`."""
    return [name for name, cut in CUTS.items() if name in checks and checks[name] < cut.least]
