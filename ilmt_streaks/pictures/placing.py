"""How a stored picture lies in its frame. Light to import."""

import json
from dataclasses import dataclass, fields

import PIL.Image

CHUNK = "ilmt-streaks"  # the PNG's text chunk that holds the placing and the scale
BAND_FWHM = 10  # shown on each side of a straightened track; enough sky to judge it against


@dataclass(frozen=True, kw_only=True)
class Placing:
    """Where a picture of the sky lies in its frame."""

    end0_px: tuple[float, float]
    """The track's end 0, counted from the cutout's first pixel, in the frame's pixels."""
    shape: tuple[int, int]
    """The cutout's rows and columns before binning."""
    binning: int
    sky_grid: list[list[float]] | None
    """Points as x, y, RA and Dec, with x and y counted like `end0_px`."""


def placing_of(picture: PIL.Image.Image) -> Placing | None:
    """Read a picture's placing. Those of the first release have none."""
    if CHUNK not in picture.info:
        return None
    stated = json.loads(picture.info[CHUNK])
    return Placing(**{field.name: stated[field.name] for field in fields(Placing)})
