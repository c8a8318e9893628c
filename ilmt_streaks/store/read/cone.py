"""The circle of a cone search. Light to import."""

import math
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Cone:
    """A circle on the sky, in ICRS."""

    ra_deg: float
    dec_deg: float
    radius_deg: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `RA,DEC,RADIUS`. Raises `ValueError`, with a message for the user."""
        try:
            ra_deg, dec_deg, radius_deg = map(float, text.replace(",", " ").split())
        except ValueError:
            raise ValueError(f"{text!r} is not RA,DEC,RADIUS in degrees") from None
        if not (0 <= ra_deg <= 360 and -90 <= dec_deg <= 90 and 0 < radius_deg <= 180):
            raise ValueError("RA runs from 0 to 360, Dec from -90 to 90, the radius from 0 to 180")
        return cls(ra_deg, dec_deg, radius_deg)

    @property
    def ra_reach_deg(self) -> float:
        """How far its rim lies from its centre in RA."""
        if abs(self.dec_deg) + self.radius_deg >= 90:
            return 180
        sine = math.sin(math.radians(self.radius_deg)) / math.cos(math.radians(self.dec_deg))
        return math.degrees(math.asin(min(sine, 1)))
