"""What goes into an injection, and what comes out. Plain data, light to import."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """What the frame's own search measured, and the seed of the tracks."""

    fwhm_px: float
    noise: float
    threshold_snr: float
    seed: int


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """One injected track, and whether the search found it."""

    snr: float
    angle_deg: float
    length_px: float
    defocus_fwhm: float
    """The width of the flat band that the seeing blurs, over the stars' FWHM."""
    magnitude: float | None
    """Of an object at the assumed height that would leave this track."""
    found_snr: float | None
    """As the detector measured it; None if it was missed."""
