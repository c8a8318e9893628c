"""Whether a track crosses a cone, in SQL, so that a listing can stop when its page is full."""

import math
from typing import Any

from sqlalchemy import ColumnElement, Double, func

from ilmt_streaks.store.db.tables import detections
from ilmt_streaks.store.read.cone import Cone

_Number = ColumnElement[Any]
_RAD = math.pi / 180


def crosses(cone: Cone) -> ColumnElement[bool]:
    """Select the tracks of which any part lies in the cone. One with no position does not."""
    ra0, dec0, ra1, dec1 = detections.c["ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg"]
    # A track's RA lies between those of its ends, which drops most cheaply. Those across RA 0 stay.
    span_deg, apart_deg = func.abs(ra0 - ra1), func.abs((ra0 + ra1) * 0.5 - cone.ra_deg)
    reach_deg = span_deg * 0.5 + cone.ra_reach_deg
    near = (apart_deg <= reach_deg) | (360 - apart_deg <= reach_deg) | (span_deg >= 180)
    # The sides of the triangle of ends and centre, as haversines: cosines lose small angles.
    a, b = (_haversine(*end, cone.ra_deg, cone.dec_deg) for end in ((ra0, dec0), (ra1, dec1)))
    track, radius = _haversine(ra0, dec0, ra1, dec1), math.sin(cone.radius_deg * _RAD / 2) ** 2
    beside = (a + track * (1 - 2 * a) > b) & (b + track * (1 - 2 * b) > a)  # Both angles are acute.
    # Heron's formula on the sphere: (sin(height) sin(track) / 2) squared.
    area = 4 * a * b * (1 - track) - func.power(a + b - track, 2)
    near_line = area <= math.sin(cone.radius_deg * _RAD) ** 2 * track * (1 - track)
    return near & ((a <= radius) | (b <= radius) | (beside & near_line))


def _haversine(ra0: _Number, dec0: _Number, ra1: _Number | float, dec1: _Number | float) -> _Number:
    def of(angle_deg: _Number) -> _Number:
        return func.power(func.sin(angle_deg * (_RAD / 2)), 2, type_=Double)

    return of(dec0 - dec1) + func.cos(dec0 * _RAD) * func.cos(dec1 * _RAD) * of(ra0 - ra1)
