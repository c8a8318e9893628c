"""Where a frame looked, from its stars and a rough position."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import erfa
import numpy as np
from scipy.spatial import KDTree

from ilmt_streaks.calibration.errors import CalibrationError, OtherSkyError
from ilmt_streaks.calibration.plane import Plane
from ilmt_streaks.calibration.star_list import Listed
from ilmt_streaks.calibration.surface import (
    Model,
    Surface,
    fit_surface,
    grid,
    polynomial,
    segment_counts,
)
from ilmt_streaks.frames.wcs import SkyMap
from ilmt_streaks.imaging.arrays import Mask, Vector
from ilmt_streaks.imaging.matching import match_points, nearest_pairs
from ilmt_streaks.imaging.stars import Stars

MIN_STARS = 6  # twice the terms of a linear fit
MAX_LISTED = 4096  # as deep as the matcher looks
_RADIUS_SHARES = {"wcs": (0.08, 0.4), "clock": (0.4,), "pointing": (0.08, 0.4)}
"""These shares of the search radius are tried first: fewer listed stars match sooner."""
_SCALE_SLACK = 1.25  # a stated focal length is often the maker's, without the reducer
_PAIR_FWHM, _LEAST_PAIR_PX = 0.4, 2.0  # a faint star's centroid is within this
_CENTROID_FWHM = 0.6  # a centroid's error is this many widths over the S/N
_LEAST_SCATTER_FWHM = 0.005  # the air moves even a bright star by this much
_MAX_ERR_FWHM = 2.0  # a fit that is worse anywhere in the frame rests on too small a part of it
_MAX_DEGREE, _MAX_SCAN_DEGREE = 5, 3  # a camera lens needs 5; a scan averages along the rows
_MAX_MISS_SHARE = 0.35  # of the pairing radius; pairs by chance miss by 0.7 of it
_REFINEMENTS = 8
_MANY_STARS = 50  # in the frame and in the list: so many fail to match only on other sky
_IDENTITY = np.eye(2, 3)

Circle = Callable[[tuple[float, float], float], Listed]
"""Returns the brightest listed stars within so many degrees of a position."""


@dataclass(frozen=True, kw_only=True)
class RoughPosition:
    """Where the header puts a frame."""

    source: str
    """It is `wcs`, `clock`, or `pointing`, which knows only the centre and the scale."""
    plane: Plane
    to_sky: SkyMap | None
    """A pointing has no map."""
    shape: tuple[int, int]
    radius_deg: float
    """The position may be this far off."""

    def places(self, xy: Vector) -> Vector:
        """Return where pixels, shape (points, 2), lie on the plane, with any stated distortion."""
        if self.to_sky is None:
            return np.asarray(xy - (np.array(self.shape[::-1]) - 1) / 2)
        return self.plane.project(*self.to_sky(*xy.T))


class Pairs(NamedTuple):
    """Stars of the frame that are in the list."""

    xy: Vector
    offsets: Vector
    """They lead on the plane from the rough place to the listed one; shape (stars, 2)."""
    errs_px: Vector
    magnitude: Vector

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the pairs of several parts of a frame as one."""
        return cls(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Solution:
    """A rough position, and the correction that takes its stars to their listed places."""

    rough: RoughPosition
    correction: Surface

    def to_sky(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        xy = np.column_stack([x, y])
        return self.rough.plane.to_sky(self.rough.places(xy) + self.correction(xy))

    def err_arcsec(self, xy: Vector) -> Vector:
        """Return the standard error of each sky coordinate at these pixels."""
        return np.asarray(self.correction.err(xy) * self.rough.plane.pixel_rad / erfa.DAS2R)


def pair_stars(
    stars: Stars, fwhm_px: float, rows: tuple[int, int], rough: RoughPosition, circle: Circle
) -> Pairs:
    """Find the stars of these rows in the list. Raises `CalibrationError`."""
    if len(stars.xy) < MIN_STARS:
        raise CalibrationError(f"only {len(stars.xy)} stars were found in the frame")
    tolerance_px = _pairing_px(fwhm_px)
    places = rough.places(stars.xy)
    errs_px = _CENTROID_FWHM * fwhm_px / stars.snr
    ours, targets = _first_pairs(places, rows, rough, circle, tolerance_px)
    # The match pairs only bright stars, where a linear map holds. Each fit reaches farther.
    local = stars.xy - (0, rows[0])
    shape = (rows[1] - rows[0], rough.shape[1])
    listed = None
    for _ in range(_REFINEMENTS):
        correction, _ = _fit(local[ours], targets - places[ours], errs_px[ours], shape, fwhm_px)
        moved = places + correction(local)
        if listed is None:
            listed = _listed_round(moved, 0, rough.plane, circle)
            tree = KDTree(rough.plane.project(listed.ra, listed.dec))
        before = len(ours)
        ours, theirs = nearest_pairs(moved, tree, tolerance_px).T
        targets = tree.data[theirs]
        if len(ours) < MIN_STARS:
            raise CalibrationError(f"only {len(ours)} of its stars are in the list")
        if len(ours) <= before + 1:
            break
    assert listed
    return Pairs(stars.xy[ours], targets - places[ours], errs_px[ours], listed.magnitude[theirs])


def solve(pairs: Pairs, fwhm_px: float, rough: RoughPosition) -> tuple[Surface, int, float]:
    """Fit one correction to the pairs of a whole frame or strip. Raises `CalibrationError`.

    Return it with the number of stars that it rests on, and their scatter in arcseconds.
    """
    is_scan = rough.plane.scan_dec_rad is not None
    correction, kept = _fit(
        pairs.xy, pairs.offsets, pairs.errs_px, rough.shape, fwhm_px, is_scan=is_scan
    )
    if kept.sum() < MIN_STARS:
        raise CalibrationError(f"only {kept.sum()} of its stars fit the list")
    if correction.err(grid(rough.shape)).max() > _MAX_ERR_FWHM * fwhm_px:
        raise CalibrationError("the stars that are in the list cover too little of the frame")
    misses_px = np.hypot(*(pairs.offsets - correction(pairs.xy))[kept].T)
    if np.median(misses_px - pairs.errs_px[kept]) > _MAX_MISS_SHARE * _pairing_px(fwhm_px):
        raise CalibrationError("its stars lie near the list's, but no smooth map takes them there")
    rms_rad = math.sqrt(np.mean(misses_px**2)) * rough.plane.pixel_rad
    return correction, int(kept.sum()), rms_rad / erfa.DAS2R


def _pairing_px(fwhm_px: float) -> float:
    return max(_PAIR_FWHM * fwhm_px, _LEAST_PAIR_PX)


def _first_pairs(
    places: Vector, rows: tuple[int, int], rough: RoughPosition, circle: Circle, tolerance_px: float
) -> tuple[np.ndarray, Vector]:
    """Return the indices of some stars that are in the list, and their listed places."""
    if rough.to_sky is None:  # it may be turned any way about the frame's centre
        field = rough.places(grid(rough.shape)) * _SCALE_SLACK
    else:
        field = rough.places(grid((rows[1] - rows[0], rough.shape[1])) + np.array([0, rows[0]]))
    most = 0
    for radius_deg, is_oriented in _attempts(rough):
        listed = _listed_round(field, radius_deg, rough.plane, circle)
        others = rough.plane.project(listed.ra, listed.dec)
        most = max(most, len(others))
        match = match_points(
            places,
            others,
            tolerance_px=tolerance_px,
            max_scale=_SCALE_SLACK,
            hint=_IDENTITY if is_oriented else None,
            radius_px=math.radians(radius_deg) / rough.plane.pixel_rad,
        )
        if match:
            return match.pairs[:, 0], others[match.pairs[:, 1]]
    near = f"within {60 * rough.radius_deg:g} arcmin of where the {rough.source} puts the frame"
    if most < MIN_STARS:
        raise CalibrationError(f"the list has {most or 'no'} stars {near}")
    in_field = len(_listed_round(field, 0, rough.plane, circle).ra)
    error = OtherSkyError if min(len(places), in_field) >= _MANY_STARS else CalibrationError
    raise error(f"its {len(places)} brightest stars match none of the list's {near}")


def _attempts(rough: RoughPosition) -> Iterator[tuple[float, bool]]:
    """Yield each search radius, and whether to trust the orientation, which may be mirrored."""
    for share in _RADIUS_SHARES[rough.source]:
        yield share * rough.radius_deg, rough.to_sky is not None
    yield rough.radius_deg, False


def _listed_round(places: Vector, margin_deg: float, plane: Plane, circle: Circle) -> Listed:
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    ra, dec = plane.to_sky(middle[None])
    reach_px = np.hypot(*(places - middle).T).max() + _LEAST_PAIR_PX
    reach_rad = math.atan(reach_px * plane.pixel_rad)
    return circle((ra[0], dec[0]), math.degrees(reach_rad) + margin_deg)


def _fit(
    xy: Vector,
    offsets: Vector,
    errs_px: Vector,
    shape: tuple[int, int],
    fwhm_px: float,
    *,
    is_scan: bool = False,
) -> tuple[Surface, Mask]:
    """Fit the best of several models, among them a shift, which is all that a good WCS needs."""
    degrees = range(1, 1 + (_MAX_SCAN_DEGREE if is_scan else _MAX_DEGREE))
    segments = segment_counts(shape[0]) if is_scan else [1]
    models = [Model(polynomial(degree), count) for degree in degrees for count in segments]
    models.append(Model(polynomial(0)))
    return fit_surface(xy, offsets, errs_px, shape, models, _LEAST_SCATTER_FWHM * fwhm_px)
