"""The pixels that a file's own mask, variance or weight calls bad.

A pipeline's mask also flags sources, saturation, cosmic rays and trails, and any of those may be
the track itself. So only the bits that mean a faulty or empty pixel count.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.planes import PlaneKind, planes_of
from ilmt_streaks.imaging.arrays import Mask

_RUBIN_BAD_NAMES = ("BAD", "NO_DATA", "UNMASKEDNAN")
# Hubble's: lost, filled, bad, hidden by the aperture, hot, bad in the bias, bad in the flat.
_HUBBLE_BAD_BITS = 1 | 2 | 4 | 8 | 16 | 128 | 512
_USUAL_BAD_BITS = 1  # as in the masks of JWST, Gemini, DECam, Las Cumbres and astropy
_MOST_BAD_SHARE = 0.9  # a plane that condemns more marks the good pixels, or was never filled
_MOST_VARIANCE = 1e6  # over the median: no star's light explains more, so it stands for infinity
_SAMPLE_ROWS = 32


@dataclass(frozen=True)
class QualityPlane:
    """An HDU that tells of each pixel of an image whether it is bad."""

    image: FitsImage
    hdu: int
    kind: PlaneKind
    bad_bits: int = 0
    largest: float = np.inf
    """A greater variance or error marks a bad pixel."""

    def bad(self, start: int, stop: int) -> Mask:
        """Return which pixels of these rows are bad."""
        if self.kind == "mask":
            return np.asarray(self.image.flags(self.hdu, start, stop) & self.bad_bits != 0)
        values = self.image.rows(start, stop, self.hdu)
        if self.kind == "weight":
            return ~(values > 0)
        return ~((values >= 0) & (values <= self.largest))


def quality_planes(
    image: FitsImage, bad_bits: int | Sequence[str] | None
) -> tuple[list[QualityPlane], list[str]]:
    """Return the image's usable planes, and warnings of what in them is not used.

    `bad_bits` is the setting of that name.
    """
    planes, warnings = [], []
    rows = range(0, image.shape[0], max(1, image.shape[0] // _SAMPLE_ROWS))
    for hdu, kind in planes_of(image.hdus, image.index).items():
        if kind == "mask":
            bits, warning = _bad_bits(image, hdu, bad_bits, rows)
            plane = QualityPlane(image, hdu, kind, bad_bits=bits)
            warnings += [warning] if warning else []
        else:
            plane = QualityPlane(image, hdu, kind, largest=_largest(image, hdu, kind, rows))
        if np.mean([plane.bad(row, row + 1) for row in rows]) > _MOST_BAD_SHARE:
            warnings.append(f"the {kind} in HDU {hdu} calls nearly all pixels bad, and is not used")
        else:
            planes.append(plane)
    return planes, warnings


def _bad_bits(
    image: FitsImage, hdu: int, chosen: int | Sequence[str] | None, rows: range
) -> tuple[int, str | None]:
    """Return the bits that count in a mask, and any warning of others."""
    cards = Cards(image.hdus[hdu].header)
    if isinstance(chosen, int):
        return chosen, None
    if chosen is not None:
        unknown = ", ".join(name for name in chosen if not _named_bits(cards, [name]))
        warning = f"bad_bits names {unknown}, which the mask in HDU {hdu} does not define"
        return _named_bits(cards, chosen), warning if unknown else None
    if bits := _named_bits(cards, _RUBIN_BAD_NAMES):
        return bits, None
    if image.cards.text("SDQFLAGS"):
        return _HUBBLE_BAD_BITS, None
    flags = np.array([image.flags(hdu, row, row + 1) for row in rows])
    has_others = np.any((flags != 0) & (flags & _USUAL_BAD_BITS == 0))
    warning = f"only the flag 1 of the mask in HDU {hdu} counts as bad; bad_bits can name others"
    return _USUAL_BAD_BITS, warning if has_others else None


def _named_bits(cards: Cards, names: Sequence[str]) -> int:
    """Add up the bits that a mask's cards name, as `MP_BAD = 0` names the lowest."""
    places = (cards.number(f"MP_{name}") for name in names)
    return sum({1 << int(place) for place in places if place is not None and 0 <= place < 63})


def _largest(image: FitsImage, hdu: int, kind: PlaneKind, rows: range) -> float:
    values = np.array([image.rows(row, row + 1, hdu) for row in rows], dtype=float)
    positive = values[values > 0]
    factor = _MOST_VARIANCE if kind == "variance" else _MOST_VARIANCE**0.5
    largest = factor * float(np.median(positive)) if positive.size else np.inf
    return min(largest, float(np.finfo(np.float32).max))
