"""Tell tracks from the other things that are long and thin. Each test gives its reason."""

import math
from collections.abc import Sequence

import numpy as np

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.describe import WIDE_RATIO, true_width_px
from ilmt_streaks.detection.measure.light_curve import LightCurve, variation
from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.detection.vet.spikes import is_spike, stars_on

FEW_PLACES = "its light comes from a few places"
SPIKE = "it fades away from a bright star, like a spike"
STEP = "it is a step or a shoulder, not a ridge"
SHARP_SHARE = 0.6  # of the stars' width: what has passed through the optics is no sharper
GALAXY_LENGTH_FWHM = 40  # the thinnest galaxies are some 25 times as long as they are wide
NEAR_AXIS_SLOPE = 0.005
BAND_SNR = 200.0  # a fainter band along an axis would not outlive the levelling
WIDE_LENGTH_FWHM = 12  # galaxies and clusters are wide and short; a wide track is near, so fast


def rejection_reason(
    track: Measurement, image: CleanImage, least_snr: float, spikes: Sequence[Measurement]
) -> str | None:
    """Why this is no track, or None.

    `least_snr` must be left without its two brightest places. `spikes` are those already known.
    """
    star_px = image.fwhm_px
    if track.lit.snr <= 0 or _snr_without_peaks(track, star_px) < least_snr:
        return FEW_PLACES
    if _is_stubby(track, star_px):
        return "it is too short for its width"
    if _along_axis(track, image):
        return "it lies exactly along a row or column"
    if _is_bleed(track, image):
        return "it bleeds from a saturated star"
    if true_width_px(track) * (1 + 3 / track.lit.snr) < SHARP_SHARE * star_px and not track.crosses:
        return "it is sharper than the stars, like a cosmic ray"
    if not track.pixels.flashes and _is_step(track):
        return STEP
    if is_spike(track, image, spikes):
        return SPIKE
    if _in_a_halo(track):
        return "it lies within the halo of a star or galaxy"
    if _tapers(track):
        return "it tapers off, like a galaxy or a spike from outside the frame"
    return None


def _snr_without_peaks(track: Measurement, star_px: float) -> float:
    curve = track.lit
    signal, power = curve.signal.copy(), curve.weight.copy()
    window = np.ones(max(1, min(round(1.5 * star_px / track.pixels.step_px), len(signal))))
    for _ in range(2):
        peak = np.argmax(np.convolve(signal, window, "valid"))
        signal[peak : peak + len(window)] = power[peak : peak + len(window)] = 0
    return LightCurve(curve.along, signal, power).snr


def _is_stubby(track: Measurement, star_px: float) -> bool:
    width, power = track.profile.fwhm_px, track.lit.weight
    if track.crosses:
        return track.line.length_px < MIN_LENGTH_FWHM * max(width, star_px)
    # What lies under a mask is a guess, and proves nothing.
    seen_px = power.sum() / np.percentile(power[power > 0], 75) * track.pixels.step_px
    least = WIDE_LENGTH_FWHM if true_width_px(track) > WIDE_RATIO * star_px else MIN_LENGTH_FWHM
    return bool(min(seen_px, track.line.length_px) < least * max(width, star_px))


def _in_a_halo(track: Measurement) -> bool:
    """Halos have rings and rays. A track that merely passes through one also shows outside it."""
    pixels, height = track.pixels, track.profile.flux_per_px / track.profile.fwhm_px
    lit = (pixels.strip.along >= track.ends[0].along) & (pixels.strip.along <= track.ends[1].along)
    clear = pixels.local_background < np.maximum(height, 2 * pixels.noise)
    return not track.crosses and bool(clear[lit].mean() < 0.25)


def _along_axis(track: Measurement, image: CleanImage) -> bool:
    """A CCD's defects refine its axes exactly, and start at an edge or a star, or are sharp."""
    line, width = track.line, track.profile.fwhm_px
    band = width > 3 * image.fwhm_px and track.lit.snr < BAND_SNR
    if line.drift_px < max(NEAR_AXIS_SLOPE * line.length_px, 4 * width * band):
        # Columns that are bad in parts, or a step that varies, level into a slanted, blotchy line.
        blotchy = variation(track.lit, line.length_px, width) > 0.4
        if blotchy or abs(line.bow_px) > line.drift_px / 4 or (band and line.drift_px < 2 * width):
            return True
    if line.drift_px > max(6 * track.cross_err_px, 0.25 * width, 1):
        return False
    return not (
        all(end.kind == "inside" for end in track.ends)
        and track.lit.snr > 20
        and true_width_px(track) > 0.8 * image.fwhm_px
        and not track.profile.flat_topped
        and not stars_on(track, image, contrast=3)
    )


def _is_bleed(track: Measurement, image: CleanImage) -> bool:
    """Near an axis, with hard sides, and nearly as bright as a saturated core that it touches."""
    line, stars, width = track.line, image.stars, track.profile.fwhm_px
    soft = true_width_px(track) > 0.85 * image.fwhm_px and not track.profile.flat_topped
    if soft or line.drift_px > max(0.05 * line.length_px, width):
        return False
    along, across = line.coordinates(stars.x, stars.y)
    touched = (np.abs(along / line.length_px - 0.5) < 1) & (
        np.abs(across) < stars.core_px + 2 * width
    )
    return bool(
        np.any(
            touched
            & (stars.core_px > 0.8 * width)
            & (stars.peak < 5 * track.profile.flux_per_px / width)
        )
    )


def _is_step(track: Measurement) -> bool:
    """A track stands above the sky on both sides; an edge only on one."""
    strip = track.pixels.strip
    weight = track.pixels.weight[(strip.along >= 0) & (strip.along <= track.seen.length_px)]
    rows = weight[:, len(strip.across) // 2] > 0
    lit = np.flatnonzero((strip.along >= 0) & (strip.along <= track.seen.length_px))[rows]
    width = track.profile.fwhm_px

    def level(centre: float) -> float:
        band = np.abs(strip.across - centre * width) <= max(0.35 * width, track.pixels.step_px / 2)
        values, count = (
            strip.values[lit][:, band].sum(axis=1),
            strip.weight[lit][:, band].sum(axis=1),
        )
        known = count > 0
        return float(np.median(values[known] / count[known])) if known.any() else math.inf

    sides = [min(level(way * distance) for distance in (1.2, 1.7, 2.3)) for way in (-1, 1)]
    height = track.profile.flux_per_px * track.profile(strip.across).max()
    return bool(level(0) - max(sides) < (0.3 - 4 / track.lit.snr) * height)


def _tapers(track: Measurement) -> bool:
    """Whether a peak with soft flanks fits the light curve better than a bar with sharp ends."""
    start, stop = track.ends[0].along, track.ends[1].along
    length_px, width = stop - start, track.profile.fwhm_px
    if track.crosses and length_px > GALAXY_LENGTH_FWHM * width / 2:
        return False
    # The shorter it is, the likelier a galaxy: the burden of proof shifts with the length.
    margin_chi2 = np.interp(length_px / width, [10, GALAXY_LENGTH_FWHM, 80], [-3, 2, 10])
    centres = np.linspace(start, stop, 17)
    if length_px > GALAXY_LENGTH_FWHM * width:
        # So long a glow is a flare, unless it is faint and comes in from the edge.
        faint = (
            track.profile.flux_per_px / width
            < 2 * np.median(track.pixels.noise) * track.pixels.step_px
        )
        centres = np.array([end.along for end in track.ends if faint and end.at_edge])
    along = track.curve.along
    curve = track.curve.binned(along[0], along[-1], min(len(along), 200))
    scales = length_px * np.geomspace(0.12, 1, 10)
    distance = (np.abs(curve.along - centres[:, None])[:, None] / scales[:, None]).reshape(
        -1, len(curve.along)
    )
    peaks = np.r_[np.exp(-distance), np.exp(-(distance**2))]
    fits = (peaks @ curve.signal) ** 2 / np.maximum(peaks**2 @ curve.weight, 1e-300)
    return bool(fits.max(initial=0) > track.lit.snr**2 + margin_chi2)
