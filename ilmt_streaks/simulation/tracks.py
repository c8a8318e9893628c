"""Tracks of known S/N, drawn into an image."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ilmt_streaks.detection.prepare.star_shape import StarShape
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.pupil import defocus_km_px, track_profile

REACH_SIGMA = 6.0  # beyond this even a track of S/N 10,000 is far below the noise
MOFFAT_REACH_SIGMA = 24.0  # and this, for wings of beta 3


@dataclass(frozen=True)
class Track:
    """A track to draw. Its ends may lie outside the image; `snr` is that of the part inside."""

    x0: float
    y0: float
    x1: float
    y1: float
    snr: float
    fwhm_px: float
    """The FWHM of a star in the same seeing."""
    defocus_px: float = 0.0
    """The diameter of the mirror's image: see `imaging.pupil`."""
    bow_px: float = 0.0
    blink_period_px: float | None = None
    blink_duty: float = 0.5
    obstruction: float = 0.0
    moffat_beta: float | None = None
    """That star's Moffat index, or None for a Gaussian."""
    light_curve: Callable[[Vector], Vector] | None = None
    """A function from the share of the length, 0 to 1, to the brightness there in any unit."""
    wobble_px: tuple[float, ...] = ()
    """How far a shaken track lies from its bow, at even steps from end 0 to end 1."""

    @property
    def length_px(self) -> float:
        return math.hypot(self.x1 - self.x0, self.y1 - self.y0)

    def coordinates(self, x: Vector | float, y: Vector | float) -> tuple[Vector, Vector]:
        """Return the distance along the track from end 0, and that across it, in pixels."""
        cos, sin = (self.x1 - self.x0) / self.length_px, (self.y1 - self.y0) / self.length_px
        dx, dy = np.asarray(x - self.x0), np.asarray(y - self.y0)
        along = dx * cos + dy * sin
        fraction = along / self.length_px
        sag_px = 4 * self.bow_px * fraction * (1 - fraction)
        if self.wobble_px:
            sag_px += np.interp(fraction, np.linspace(0, 1, len(self.wobble_px)), self.wobble_px)
        return along, dy * cos - dx * sin - sag_px

    def distance_px(self, found: Detection) -> float:
        """Return how far the worse end of a detection lies across this track."""
        _, across = self.coordinates(np.array([found.x0, found.x1]), np.array([found.y0, found.y1]))
        return float(np.abs(across).max())


@dataclass(frozen=True, kw_only=True)
class Optics:
    """The telescope and the seeing, which with its range decide a track's cross profile."""

    aperture_m: float
    pixel_scale_arcsec: float
    obstruction: float
    stars: StarShape

    def image_of(self, track: Track, range_km: float) -> Track:
        """Return the track, as a point at this range draws it."""
        angle_deg = math.degrees(math.atan2(track.y1 - track.y0, track.x1 - track.x0))
        return replace(
            track,
            fwhm_px=self.stars.fwhm_across_px(angle_deg),
            moffat_beta=self.stars.moffat_beta,
            defocus_px=defocus_km_px(self.aperture_m, self.pixel_scale_arcsec) / range_km,
            obstruction=self.obstruction,
        )


def add_track(image: Image, track: Track, noise: float) -> float:
    """Add the track in place, for white noise of that size, and return its flux in the image."""
    rows, columns = _pixels_near(track, image.shape)
    values = _brightness(track, *track.coordinates(columns.astype(float), rows.astype(float)))
    norm = math.sqrt(np.sum(values**2))
    if norm == 0:
        raise ValueError("the track does not touch the image")
    values *= track.snr * noise / norm
    image[rows, columns] += values.astype(np.float32)
    return float(values.sum())


def track_through(
    x: float, y: float, angle_deg: float, length_px: float, snr: float, fwhm_px: float
) -> Track:
    """Return a straight track with its middle at (x, y)."""
    dx = math.cos(math.radians(angle_deg)) * length_px / 2
    dy = math.sin(math.radians(angle_deg)) * length_px / 2
    return Track(x - dx, y - dy, x + dx, y + dy, snr, fwhm_px)


def crossing_track(
    rng: np.random.Generator, shape: tuple[int, ...], snr: float, fwhm_px: float
) -> Track:
    """Return a track right across the image, within a quarter of a side of its centre."""
    angle = rng.uniform(0, math.pi)
    offset_px = rng.uniform(-0.25, 0.25) * min(shape)
    x = (shape[1] - 1) / 2 - offset_px * math.sin(angle)
    y = (shape[0] - 1) / 2 + offset_px * math.cos(angle)
    return track_through(x, y, math.degrees(angle), 2 * math.hypot(*shape), snr, fwhm_px)


def _brightness(track: Track, along: Vector, across: Vector) -> Vector:
    sigma = track.fwhm_px / FWHM_PER_SIGMA
    profile = track_profile(
        across, track.fwhm_px, track.defocus_px, track.obstruction, track.moffat_beta
    )
    if track.light_curve:
        profile = profile * track.light_curve(np.clip(along / track.length_px, 0, 1))
    sigma = math.hypot(sigma, track.defocus_px / 4)  # defocus blurs the ends too
    period = track.blink_period_px or track.length_px
    lit_px = period * track.blink_duty if track.blink_period_px else period
    curve = np.zeros_like(along)
    for start in np.arange(0, track.length_px, period):
        stop = min(start + lit_px, track.length_px)
        curve += ndtr((along - start) / sigma) - ndtr((along - stop) / sigma)
    return np.asarray(profile * curve)


def _pixels_near(track: Track, shape: tuple[int, ...]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return rows and columns of a band round the track, so that a large image costs little."""
    steep = abs(track.y1 - track.y0) > abs(track.x1 - track.x0)
    ends = ((track.y0, track.x0), (track.y1, track.x1))
    (a0, b0), (a1, b1) = ends if steep else (end[::-1] for end in ends)
    n_major, n_minor = shape if steep else shape[::-1]
    sigmas = MOFFAT_REACH_SIGMA if track.moffat_beta else REACH_SIGMA
    reach = sigmas * track.fwhm_px / FWHM_PER_SIGMA + track.defocus_px + abs(track.bow_px)
    reach += max(map(abs, track.wobble_px), default=0)
    half = math.ceil(reach * math.sqrt(2))
    major = np.arange(max(0, int(min(a0, a1)) - half), min(n_major, int(max(a0, a1)) + half + 1))
    centre = np.rint(b0 + (major - a0) * (b1 - b0) / (a1 - a0)).astype(np.intp)
    majors, minors = np.broadcast_arrays(major[:, None], centre[:, None] + np.r_[-half : half + 1])
    inside = (minors >= 0) & (minors < n_minor)
    return (majors[inside], minors[inside]) if steep else (minors[inside], majors[inside])
