"""The circle of a cone search. Light to import."""

import math
from dataclasses import dataclass
from typing import Self

from ilmt_streaks.frames.header.numbers import as_degrees, as_number

_PER_DEGREE = {"'": 60, '"': 3600}
_AS_TYPED = str.maketrans("\N{MINUS SIGN}\N{PRIME}\N{DOUBLE PRIME},", "-'\" ")


@dataclass(frozen=True)
class Cone:
    """A circle on the sky, in ICRS."""

    ra_deg: float
    dec_deg: float
    radius_deg: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `RA,DEC,RADIUS`. Raises `ValueError`, with a message for the user."""
        ra_deg, dec_deg, radius_deg = _angles_deg(text)
        if ra_deg is None or dec_deg is None or radius_deg is None:
            examples = "41.2,29.3,0.5 in degrees, or 02:44:48 +29:18:00 30'"
            raise ValueError(f"{text!r} is not RA,DEC,RADIUS, such as {examples}")
        if not (0 <= ra_deg <= 360 and -90 <= dec_deg <= 90 and 0 < radius_deg <= 180):
            raise ValueError("RA runs from 0 to 360, Dec from -90 to 90, the radius from 0 to 180")
        return cls(ra_deg, dec_deg, radius_deg)

    @property
    def ra_reach_deg(self) -> float:
        """Return how far its rim lies from its centre in RA."""
        if abs(self.dec_deg) + self.radius_deg >= 90:
            return 180
        sine = math.sin(math.radians(self.radius_deg)) / math.cos(math.radians(self.dec_deg))
        return math.degrees(math.asin(min(sine, 1)))


def _angles_deg(text: str) -> tuple[float | None, float | None, float | None]:
    """Read RA and Dec, which have equally many words, and a radius, which is the last word."""
    *words, radius = text.translate(_AS_TYPED).split() or [""]
    if len(words) % 2:
        return None, None, None
    ra, dec = " ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])
    in_hours = not set(ra) & set("d°")
    size = as_number(radius[:-1] if radius[-1:] in _PER_DEGREE else radius)
    radius_deg = size and size / _PER_DEGREE.get(radius[-1], 1)
    return as_degrees(ra, hours=in_hours), as_degrees(dec, hours=False), radius_deg
