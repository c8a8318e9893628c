"""What the detector returns. Pixels are 0-based centres; x is the column and y the row."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ilmt_streaks.imaging.errors import UnusableImageError

if TYPE_CHECKING:
    from ilmt_streaks.detection.prepare.star_shape import StarShape
    from ilmt_streaks.imaging.arrays import Vector
    from ilmt_streaks.imaging.strip import Raster

__all__ = ["NO_STARS", "CrossProfile", "Detection", "End", "ImageSearch", "UnusableImageError"]

End = Literal["inside", "edge", "unknown"]
NO_STARS = "no stars were found: the sky may be clouded"


@dataclass(frozen=True, kw_only=True)
class Detection:
    """One track. End 0 has the smaller x (the smaller y, for a track along a column)."""

    x0: float
    y0: float
    x1: float
    y1: float
    end0: End
    end1: End
    snr: float
    fwhm_px: float
    flux: float
    flux_err: float
    flags: tuple[str, ...] = ()
    end0_err_px: float | None = None
    """Standard error along the track; None unless the end is `inside`."""
    end1_err_px: float | None = None
    cross_err_px: float | None = None
    """Standard error across the track, at the worse end."""
    bow_px: float = 0.0
    """How far the middle lies from the chord, towards (-sin, cos) of the way from end 0 to 1."""
    light_curve: tuple[float | None, ...] = ()
    """Flux per pixel of length, in equal bins from end 0 to end 1; None where it is masked."""
    light_curve_err: tuple[float | None, ...] = ()
    rejected: str | None = None
    """Why this line is an artefact; None for a track."""
    checks: dict[str, float] = field(default_factory=dict, hash=False)
    """The vetting statistics that apply to it, by name; `resolve/cuts.py` has their cuts."""
    reliability: float | None = None
    """The network's probability that this line is a track, from 0 to 1."""
    defocus_px: float | None = None
    """The diameter of the pupil that fits best. These fields need an aperture and a pixel scale."""
    defocus_obstruction: float | None = None
    """That pupil's inner diameter over its outer."""
    defocus_range_km: float | None = None
    """The range that the defocus gives; None for a close pair, or a track as sharp as a star."""
    defocus_range_min_km: float | None = None
    """The near end of the range's 95% interval; None where there is no bound."""
    defocus_range_max_km: float | None = None
    defocus_log_odds: float | None = None
    """log10 of how much likelier a meteor is to leave this profile than an object in orbit."""

    @property
    def length_px(self) -> float:
        return math.hypot(self.x1 - self.x0, self.y1 - self.y0)

    @property
    def angle_deg(self) -> float:
        """The track's angle from +x towards +y, 0 to 180."""
        return math.degrees(math.atan2(self.y1 - self.y0, self.x1 - self.x0)) % 180.0


@dataclass(frozen=True, eq=False)
class CrossProfile:
    """A track's mean light across itself, without the stars."""

    across_px: "Vector"
    """Evenly spaced. Each value is the mean of as many pixels as the step."""
    level: "Vector"
    weight: "Vector"
    """The inverse variance of `level`."""


@dataclass(frozen=True, kw_only=True)
class ImageSearch:
    """All that one search of one image found, strongest first, and how deep it went."""

    detections: tuple[Detection, ...]
    rejected: tuple[Detection, ...]
    fwhm_px: float
    noise: float
    masked_fraction: float
    threshold_snr: float
    warnings: tuple[str, ...] = ()
    depth: float = 1.0
    """The share of its S/N that a track across the image keeps."""
    reference_frames: int = 0
    model_checksum: str | None = None
    """The checksum of the weights of the network that scored the lines."""
    subtracted: "Raster | None" = field(default=None, repr=False, compare=False)
    """The model of the fixed sky that was taken from the image."""
    star_shape: "StarShape | None" = field(default=None, repr=False, compare=False)
    """Measured only if there is a track."""
    profiles: tuple[CrossProfile, ...] = field(default=(), repr=False, compare=False)
    """One for each of `detections`."""
