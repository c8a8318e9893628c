"""The sky round a frame, flattened the way that its telescope flattens it."""

from dataclasses import dataclass
from typing import Self

import erfa
import numpy as np

from ilmt_streaks.sky.earth import DAY_S, EPOCH_JD, Floats


@dataclass(frozen=True)
class Plane:
    """A flat map, whose coordinates are east and north of its centre in the frame's pixels."""

    rotation: Floats
    """It turns ICRS into axes in which the centre is at longitude 0."""
    pixel_rad: float
    scan_dec_rad: float | None
    """A drift scan has its centre at this declination of date. A tangent plane has none."""

    @classmethod
    def at(cls, centre: tuple[float, float], pixel_arcsec: float, scan_time: float | None) -> Self:
        """Return the plane round an ICRS centre in degrees.

        With `scan_time`, in POSIX seconds, it follows the parallel of that night, as a scan does.
        """
        ra, dec = np.radians(centre)
        if scan_time is None:
            return cls(erfa.ry(-dec, erfa.rz(ra, np.eye(3))), pixel_arcsec * erfa.DAS2R, None)
        of_date = erfa.pnm00b(EPOCH_JD, scan_time / DAY_S)
        ra, dec = erfa.c2s(of_date @ erfa.s2c(ra, dec))
        return cls(erfa.rz(ra, of_date), pixel_arcsec * erfa.DAS2R, float(dec))

    def project(self, ra_deg: Floats, dec_deg: Floats) -> Floats:
        """Return the places on the plane, shape (points, 2), of ICRS positions."""
        vectors = erfa.s2c(np.radians(ra_deg), np.radians(dec_deg)) @ self.rotation.T
        if self.scan_dec_rad is None:
            return np.asarray(vectors[:, 1:] / vectors[:, :1] / self.pixel_rad)
        longitude, latitude = erfa.c2s(vectors)
        places = [longitude * np.cos(self.scan_dec_rad), latitude - self.scan_dec_rad]
        return np.asarray(np.column_stack(places) / self.pixel_rad)

    def to_sky(self, places: Floats) -> tuple[Floats, Floats]:
        """Return the ICRS RA and Dec, in degrees, of places on the plane."""
        east, north = places.T * self.pixel_rad
        if self.scan_dec_rad is None:
            vectors = np.column_stack([np.ones_like(east), east, north])
        else:
            vectors = erfa.s2c(east / np.cos(self.scan_dec_rad), north + self.scan_dec_rad)
        ra, dec = np.degrees(erfa.c2s(vectors @ self.rotation))
        return ra % 360, dec
