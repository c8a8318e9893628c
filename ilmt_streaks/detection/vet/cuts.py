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
    "significance": Cut(
        1.0,
        "S/N against the parallel lines beside it, over the threshold",
        "the lines beside it stand out as much, like fringes or banding",
    ),
    # Loses half of the tracks at the threshold, and next to none a third above it.
    "persistence": Cut(
        0.7,
        "S/N without halos and its four brightest places, over the threshold",
        "its light comes from a few places",
    ),
    # The search's own shortest line; galaxies and pairs of stars are countless below it.
    "elongation": Cut(
        7.0, "the length that is seen, over the width", "it is too short for its width"
    ),
    # The seeing of a second is seldom under 0.7 of that of the whole exposure.
    "sharpness": Cut(
        0.6,
        "the most that its width can be, over the stars'",
        "it is sharper than the stars, like a cosmic ray",
    ),
    # Loses tracks within about 0.1 degrees of an axis, unless they are bright: 1 in 400.
    "off_axis": Cut(
        5.0,
        "sigmas by which its tilt, profile and ends differ from a defect's",
        "it lies along a row or column, like a defect or a bleed",
    ),
    # Loses under 1 in 200: of 370 tracks added to real frames, none was below -2.1.
    "ridge": Cut(
        -2.5,
        "minus the sigmas by which its sides fail to come down to one sky",
        "it is a step or a shoulder, not a ridge",
    ),
    # Even odds, for this and the next. Loses faint tracks that point at a bright star: 1 in 100.
    "not_spike": Cut(
        0.0,
        "ln of the odds of a track against a bright star's spike or tail",
        "it comes from a bright star, like a spike or a tail",
    ),
    # Loses tracks under 20 widths long and S/N 20, which look like galaxies.
    "not_galaxy": Cut(
        0.0, "ln of the odds of a track against an edge-on galaxy", "it tapers off, like a galaxy"
    ),
    # Loses under 1 in 100 of the faintest tracks in a crowd, and those that lie along a spike.
    "not_fixed": Cut(
        0.0,
        "sigmas by which the reference's own ridge there is under half as bright",
        "the reference has the same line, like a spike or a galaxy",
    ),
    # Loses 1 in 200 of the faint tracks that share a frame with a very bright one.
    "not_echo": Cut(
        3.0,
        "sigmas by which its direction misses the image of a far brighter track",
        "it is the echo of a bright track in another amplifier",
    ),
    # Loses 1 in 50 of the tracks in a frame whose stars have tails.
    "not_tail": Cut(
        3.0,
        "sigmas by which its direction misses that of the stars' tails",
        "it lies as the stars' tails do: the telescope moved",
    ),
}


def failed(checks: Mapping[str, float]) -> list[str]:
    """The names of the checks that are below their cuts, in the order of `CUTS`."""
    return [name for name, cut in CUTS.items() if name in checks and checks[name] < cut.least]
