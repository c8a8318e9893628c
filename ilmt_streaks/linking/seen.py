"""A stored detection with its frame, and two of them in one system of coordinates."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ilmt_streaks.pipeline.geometry import site_of
from ilmt_streaks.pipeline.results import FrameResult, Passage

_SAME_START = 0.1  # of an exposure: two headers may round one time differently

Point = tuple[float, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Seen:
    """One detection as its search measured it."""

    id: int
    track: Passage
    frame: FrameResult
    """Its `detections` are all the tracks that stand in the frame, this one among them."""
    clock_shift_s: float | None = None
    """What a reduced copy of a raw drift scan says must be added to the frame's times."""
    is_makeshift: bool = False
    """Whether it was joined from a raw tile's piece and a reduced one's."""

    @property
    def is_located(self) -> bool:
        """Whether a WCS or the stars give its place on the sky."""
        return self.track.position_source not in (None, "clock")


class Ends(NamedTuple):
    """End 0 and end 1 of a track, in pixels of a plane that it shares with another."""

    first: Point
    second: Point


def share_a_site(one: FrameResult, other: FrameResult) -> bool:
    """Tell whether both frames have a time, and were taken at the same site as far as is known."""
    return bool(one.start_utc and other.start_utc) and site_of(one) == site_of(other)


def start_together(one: FrameResult, other: FrameResult) -> bool:
    """Tell whether two staring frames that have a time are of the same exposure."""
    assert one.start_utc and other.start_utc
    apart_s = abs((other.start_utc - one.start_utc).total_seconds())
    return apart_s <= _SAME_START * min(one.exposure_s or 0, other.exposure_s or 0)


def share_pixels(one: FrameResult, other: FrameResult) -> bool:
    """Tell whether the two frames may come from the same CCD."""
    return one.shape == other.shape and one.ccd == other.ccd


def shared_scale_deg(first: Seen, second: Seen) -> float | None:
    """Return the size of the first's pixel if both tracks are located on the sky, or else None."""
    located = all(each.is_located and each.track.ra0_deg is not None for each in (first, second))
    scale_arcsec = first.frame.pixel_scale_arcsec
    return scale_arcsec / 3600 if located and scale_arcsec else None


def in_one_plane(first: Seen, second: Seen) -> tuple[Ends, Ends] | None:
    """Return the ends of two tracks of staring frames in one plane, or None if there is none.

    The plane is the sky where both are located, since a frame may be trimmed, turned or pointed
    elsewhere. Otherwise it is the pixels of the CCD that they share.
    """
    if scale_deg := shared_scale_deg(first, second):
        origin = _sky_ends(first.track)[0]
        return _projected(first.track, origin, scale_deg), _projected(
            second.track, origin, scale_deg
        )
    if share_pixels(first.frame, second.frame):
        return _pixel_ends(first.track), _pixel_ends(second.track)
    return None


def _pixel_ends(track: Passage) -> Ends:
    return Ends((track.x0, track.y0), (track.x1, track.y1))


def _sky_ends(track: Passage) -> tuple[Point, Point]:
    """Return RA and Dec of both ends, in radians."""
    degrees = (track.ra0_deg, track.dec0_deg, track.ra1_deg, track.dec1_deg)
    ra0, dec0, ra1, dec1 = (math.radians(each or 0) for each in degrees)
    return (ra0, dec0), (ra1, dec1)


def _projected(track: Passage, origin: Point, scale_deg: float) -> Ends:
    """Return the ends in pixels east and north of the origin, with distances from it kept true."""
    origin_ra, origin_dec = origin
    points = []
    for ra, dec in _sky_ends(track):
        towards_origin = math.cos(dec) * math.cos(ra - origin_ra)
        east = math.cos(dec) * math.sin(ra - origin_ra)
        north = math.sin(dec) * math.cos(origin_dec) - towards_origin * math.sin(origin_dec)
        out = math.sin(dec) * math.sin(origin_dec) + towards_origin * math.cos(origin_dec)
        distance_px = math.degrees(math.atan2(math.hypot(east, north), out)) / scale_deg
        bearing = math.atan2(north, east)
        points.append((distance_px * math.cos(bearing), distance_px * math.sin(bearing)))
    return Ends(*points)
