"""A track's place on the sky."""

import math
from dataclasses import dataclass

import erfa
import numpy as np

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats

Position = tuple[float, float]
"""ICRS RA and Dec, in degrees."""


@dataclass(frozen=True)
class Arc:
    """The great circle from end 0 to end 1."""

    end0: Position
    end1: Position

    @property
    def length_deg(self) -> float:
        return math.degrees(erfa.seps(*np.radians([*self.end0, *self.end1])))

    @property
    def position_angle_deg(self) -> float:
        """Return the direction at the midpoint, east of north."""
        first, second = erfa.s2c(*np.radians([self.end0, self.end1]).T)
        return math.degrees(erfa.pap(first + second, second)) % 360

    def axes(self, time: float) -> tuple[Floats, Floats]:
        """Return two unit vectors in TEME: towards the midpoint, and along the arc there."""
        first, second = earth.sight_lines([self.end0, self.end1], time)
        return earth.unit(first + second), earth.unit(second - first)
