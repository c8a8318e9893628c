"""Tell tracks from the other things that are long and thin. Each test gives its reason."""

import math

import numpy as np

from ilmt_streaks.detection.curve import Curve
from ilmt_streaks.detection.describe import true_width_px
from ilmt_streaks.detection.measure import Measurement
from ilmt_streaks.detection.sky import Sky
from ilmt_streaks.detection.threshold import MIN_LENGTH_FWHM

FEW_PLACES = "its light comes from a few places"
SHARP_SHARE = 0.6  # of the stars' width: what has passed through the optics is no sharper
GALAXY_LENGTH_FWHM = 40  # the thinnest galaxies are some 25 times as long as they are wide
SPIKE_CONTRAST = 30  # a star is at least this much brighter than its spikes
SPIKE_LENGTH_FWHM = 150  # few spikes reach further from their star
EVEN_SHARE = 0.6  # a spike that fades as 1 / distance keeps less, and one as its square far less


def objection(track: Measurement, sky: Sky, least_snr: float) -> str | None:
    """Why this is no track, or None. `least_snr` must be left without its two brightest places."""
    star_px = sky.fwhm_px
    if _snr_without_peaks(track, star_px) < least_snr:
        return FEW_PLACES
    if track.line.length_px < MIN_LENGTH_FWHM * max(track.profile.fwhm_px, star_px):
        return "it is too short for its width"
    if _along_axis(track, sky):
        return "it lies exactly along a row or column"
    if true_width_px(track) < SHARP_SHARE * star_px and not _crosses(track):
        return "it is sharper than the stars, like a cosmic ray"
    if _is_step(track):
        return "it is a step or a shoulder, not a ridge"
    if any(_is_spike(track, along) for along in _stars_on(track, sky, SPIKE_CONTRAST)):
        return "it fades away from a bright star, like a spike"
    if _tapers(track):
        return "it tapers off, like a galaxy or a spike from outside the frame"
    return None


def _crosses(track: Measurement) -> bool:
    return all(tip.at_edge for tip in track.tips)


def _snr_without_peaks(track: Measurement, star_px: float) -> float:
    curve = track.lit
    signal, power = curve.signal.copy(), curve.power.copy()
    window = np.ones(max(1, min(round(1.5 * star_px / track.pixels.step_px), len(signal))))
    for _ in range(2):
        peak = np.argmax(np.convolve(signal, window, "valid"))
        signal[peak : peak + len(window)] = power[peak : peak + len(window)] = 0
    return Curve(curve.along, signal, power).snr


def _along_axis(track: Measurement, sky: Sky) -> bool:
    """Defects of the CCD follow its axes exactly. They start at an edge or at a star, or are sharp."""
    line = track.line
    drift_px = min(abs(line.x1 - line.x0), abs(line.y1 - line.y0))
    if drift_px > max(6 * track.cross_err_px, 0.25 * track.profile.fwhm_px, 1):
        return False
    return not (
        all(tip.kind == "inside" for tip in track.tips)
        and track.lit.snr > 20
        and true_width_px(track) > 0.8 * sky.fwhm_px
        and not track.profile.flat_topped
        and not _stars_on(track, sky, contrast=0)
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
    return bool(level(0) - max(sides) < 0.3 * height)


def _stars_on(track: Measurement, sky: Sky, contrast: float) -> list[float]:
    """How far along the line bright stars are centred on it, or on its near continuation."""
    stars, line, width = sky.stars, track.seen, track.profile.fwhm_px
    along, across = line.coordinates(stars.x, stars.y)
    lengths = np.abs(along / line.length_px - 0.5)
    slack_px = (sky.fwhm_px + width) / 2 + stars.core_px / 3 + 4 * track.cross_err_px * lengths
    near = (lengths - 0.5) * line.length_px < np.maximum(line.length_px, 20 * stars.core_px)
    bright = stars.peak > contrast * track.profile.flux_per_px / width
    return [float(x) for x in along[near & bright & (np.abs(across) < slack_px)]]


def _is_spike(track: Measurement, star: float) -> bool:
    """On its longer arm a track is as bright at the far end as further in, and stops there."""
    near_tip, far_tip = sorted(track.tips, key=lambda tip: abs(tip.along - star))
    way = math.copysign(1, far_tip.along - star)
    root = max((near_tip.along - star) * way, 0)
    arm_px = abs(far_tip.along - star) - root
    near, far, beyond = (
        track.curve.between(*sorted(star + way * (root + share * arm_px) for share in shares))
        for shares in ((0.15, 0.55), (0.65, 1), (1, 1.3))
    )
    after, after_err = (
        (beyond.mean, beyond.mean_err) if beyond.mean_err < 2 * far.mean_err else (0, 0)
    )
    # The inner part may be all masked; the whole line then stands in for it.
    inner = max(
        near if near.mean_err < 2 * far.mean_err else track.lit, track.lit, key=lambda x: x.mean
    )
    doubt = 2 * math.hypot(far.mean_err, after_err, EVEN_SHARE * inner.mean_err)
    # Many tracks pass a star, but few are short and just there: those must prove themselves.
    trusted = _crosses(track) or arm_px > SPIKE_LENGTH_FWHM * track.profile.fwhm_px
    return far.mean - after + (doubt if trusted else -doubt) < EVEN_SHARE * inner.mean


def _tapers(track: Measurement) -> bool:
    """Whether a peak with soft flanks fits the light curve better than a bar with sharp ends."""
    start, stop = track.tips[0].along, track.tips[1].along
    length_px, width = stop - start, track.profile.fwhm_px
    if all(tip.kind == "edge" for tip in track.tips) and length_px > GALAXY_LENGTH_FWHM * width / 2:
        return False
    centres = np.linspace(start, stop, 17)
    if length_px > GALAXY_LENGTH_FWHM * width:
        # So long a glow is a flare, unless it is faint and comes in from the edge.
        faint = (
            track.profile.flux_per_px / width
            < 2 * np.median(track.pixels.noise) * track.pixels.step_px
        )
        centres = np.array([tip.along for tip in track.tips if faint and tip.at_edge])
    along = track.curve.along
    curve = track.curve.binned(along[0], along[-1], min(len(along), 200))
    scales = length_px * np.geomspace(0.12, 1, 10)
    distance = (np.abs(curve.along - centres[:, None])[:, None] / scales[:, None]).reshape(
        -1, len(curve.along)
    )
    peaks = np.r_[np.exp(-distance), np.exp(-(distance**2))]
    fits = (peaks @ curve.signal) ** 2 / np.maximum(peaks**2 @ curve.power, 1e-300)
    return bool(fits.max(initial=0) > track.lit.snr**2 + 2)
