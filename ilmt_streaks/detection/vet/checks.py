"""The statistics of one line, None where one does not apply. `cuts.py` says what each means."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.measure.cutout import HALO_ERROR, REACH_FWHM
from ilmt_streaks.detection.measure.ends import WING_SHARE
from ilmt_streaks.detection.measure.track import SURE_WIDTH_SNR, Measurement
from ilmt_streaks.detection.vet.axes import off_axis
from ilmt_streaks.detection.vet.cuts import CUTS, failed
from ilmt_streaks.detection.vet.fixed import not_fixed
from ilmt_streaks.detection.vet.stars import FLARE_ELONGATION, not_spike
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.strip import straighten
from ilmt_streaks.imaging.vectors import medians, quantile, smoothed, spaced

PLACES = 4  # more faint stars than this seldom fall on a short line
PLACE_FWHM = 1.5  # holds a star's light
RIDGE_FWHM = 3.0  # on each side: all of the track, and as much sky again
RIDGE_ERROR = 0.15  # real profiles differ from the fitted ones by this share of their height
STEP_ERROR = 0.1  # of the height: a lopsided profile passes for a step of this size
MIN_STEP_ROWS, MAX_STEP_ROWS = 8, 300  # enough for a median; more only cost time
TRAIN_FWHM = 2.5  # narrower lines may come in trains, and fringes are never so narrow
RIPPLE_FWHM = (2.2, 5.0)  # from beyond the line's own light to the edge of its cutout
FEW_NEIGHBOURS_SNR = 20.0  # against six neighbours, Student's t is so high once in a million
RIPPLE_NOISE = 1.2  # what white noise gives, times the S/N
RIPPLE_ERROR = 0.025  # of the height: a track's own wings and the sky's curve give this
GALAXY_ELONGATION = 16.0  # thinner galaxies are as rare as tracks
GALAXY_SLOPE = 3.0  # the odds against a galaxy rise about as the cube of the elongation
GALAXY_SCALES = np.geomspace(0.12, 1, 10)  # of the line's length
GALAXY_BINS = 48  # in that length: several in the least scale
TILT_CHI2 = 6.0  # what a change of brightness along a track must gain


def vetted(track: Measurement, known: Sequence[Measurement]) -> Measurement:
    """`track` with its checks, and the reason of the first that it fails."""
    statistics = {
        "persistence": persistence(track),
        "elongation": elongation(track),
        "sharpness": sharpness(track),
        "off_axis": off_axis(track),
        "ridge": ridge(track),
        "not_spike": not_spike(track, [x for x in known if "not_spike" in failed(x.checks)]),
        "not_galaxy": not_galaxy(track),
        "not_fixed": not_fixed(track),
    }
    return with_checks(track, **statistics)


def with_checks(track: Measurement, **statistics: float | None) -> Measurement:
    given = {**track.checks, **statistics}
    checks = {name: float(x) for name in CUTS if (x := given.get(name)) is not None}
    reason = next((CUTS[name].reason for name in failed(checks)), None)
    return replace(track, checks=checks, rejected=reason)


def persistence(track: Measurement) -> float | None:
    if track.around.flashes is not None:
        return None
    curve, width = (
        track.lit.weighted(_clear_share(track)),
        max(track.profile.fwhm_px, track.around.image.fwhm_px),
    )
    size = round(PLACE_FWHM * width / track.pixels.step_px)
    size = max(1, min(size, len(curve.along) // (2 * PLACES)))
    kept = np.ones(len(curve.along))
    for _ in range(PLACES):
        peak = np.argmax(np.convolve(curve.signal * kept, np.ones(size), "valid"))
        kept[peak : peak + size] = 0
    return curve.weighted(kept).snr / track.threshold_snr


def _clear_share(track: Measurement) -> Vector:
    """The weight that is left to each place by the rings and rays of a halo round it."""
    pixels, along = track.pixels, track.curve.along
    halo = np.abs(pixels.sky[:, [0, -1]]).max(axis=1) - WING_SHARE * track.height
    share = 1 / (1 + (HALO_ERROR * np.maximum(halo, 0) / pixels.noise) ** 2)
    return np.asarray(np.interp(track.lit.along + track.ends[0].along, along, share))


def elongation(track: Measurement) -> float:
    length_px, weight = track.line.length_px, track.lit.weight
    if not track.crosses and weight.any():  # What lies under a mask is a guess.
        seen_px = weight.sum() / quantile(weight[weight > 0], 0.75) * track.pixels.step_px
        length_px = min(seen_px, length_px)
    return length_px / max(track.profile.fwhm_px, track.around.image.fwhm_px)


def sharpness(track: Measurement) -> float | None:
    """No cosmic ray crosses the frame, and a track that does may be sharper than trailed stars."""
    if track.crosses:
        return None
    return track.true_fwhm_px * (1 + track.width_doubt) / track.around.image.fwhm_px


def ridge(track: Measurement) -> float:
    """Let the sky have a step and a bend under the line: a track needs none, and keeps its flux.

    The background is put back first, since subtracting it turns a vignetted edge into a ridge.
    """
    across, width = track.pixels.strip.across, track.profile.fwhm_px
    level = track.level + _background(track)
    x = across / width
    near = np.abs(x) <= RIDGE_FWHM
    crest = track.profile(across)
    step = np.tanh(2 * x) / 2 * crest.max()
    terms = np.array([crest, step, np.ones(len(x)), x, x**2, np.hypot(x, 0.5)])[:, near]
    terms *= np.sqrt(track.level_weight[near])
    scale = np.maximum(np.linalg.norm(terms, axis=1), 1e-150)
    terms /= scale[:, None]
    covariance = np.linalg.inv(terms @ terms.T + 1e-9 * np.eye(len(terms)))
    fit = covariance @ terms @ (level * np.sqrt(track.level_weight))[near]
    unit = scale[:2] * track.profile.flux_per_px
    misses = np.array([1 - fit[0] / unit[0], fit[1] / unit[1]])
    variances = np.diag(covariance)[:2] / unit**2 + RIDGE_ERROR**2
    ripples = _ripples(track) if width > TRAIN_FWHM * track.around.image.fwhm_px else []
    excess = [_excess_sigma(track, x) for x in (min(ripples, default=0), _misfit(track, level))]
    return -math.hypot(*misses / np.sqrt(variances), *excess, _step_sigma(track))


def _step_sigma(track: Measurement) -> float:
    """How far the sky differs between the line's sides, before halos and ghosts are subtracted."""
    line, width = track.line, track.profile.fwhm_px
    raster, _ = track.around.image.binned(
        round(track.pixels.step_px / track.around.image.raster.binning), wingless=False
    )
    strip = straighten(raster, line, 0, line.length_px, REACH_FWHM * width, rough=True)
    rows = strip.values[strip.weight.min(axis=1) > 0.99]
    if len(rows) < MIN_STEP_ROWS:
        return 0.0
    level, x = medians(rows[:: len(rows) // MAX_STEP_ROWS + 1], 0), strip.across / width
    terms = np.array([np.tanh(2 * x) / 2, track.profile(strip.across), x**0, x, x**2]).T
    solver = np.linalg.pinv(terms)
    # What the fit leaves is the error, and it is alike within a width.
    misfit = (level - terms @ (solver @ level)).std() * math.sqrt(width / raster.binning)
    error = math.hypot(misfit * np.linalg.norm(solver[0]), STEP_ERROR * track.height)
    return float(solver[0] @ level / error)


def isolation(track: Measurement) -> float:
    """The significance of a bright line from its own cross profile.

    The bright search's statistic stops growing with the brightness, and this one does not.
    """
    ripples = _ripples(track)
    scatter = math.sqrt(np.mean(np.square(ripples))) if ripples else math.inf
    return 1 / (FEW_NEIGHBOURS_SNR * max(scatter, 1 / max(track.lit.snr, 1)))


def _excess_sigma(track: Measurement, rms: float) -> float:
    """How far beyond noise an rms in the cross profile is, as a share of the line's height."""
    noise = RIPPLE_NOISE / max(track.lit.snr, 1)
    return max(rms - noise, 0) / math.hypot(noise / 2, RIPPLE_ERROR)


def _misfit(track: Measurement, level: Vector) -> float:
    """The rms that a symmetric profile on a smooth sky leaves, over the line's height."""
    x = track.pixels.strip.across / track.profile.fwhm_px
    weight = track.level_weight * (np.abs(x) <= RIDGE_FWHM)
    terms = np.array([track.profile(track.pixels.strip.across), np.ones(len(x)), x, x**2]).T
    fit = np.linalg.lstsq(terms * np.sqrt(weight)[:, None], level * np.sqrt(weight))[0]
    sigma = track.profile.fwhm_px / track.pixels.step_px / FWHM_PER_SIGMA / 2
    left, seen = (smoothed(a, sigma) for a in ((level - terms @ fit) * weight, weight))
    return math.sqrt(np.sum(left**2 / np.maximum(seen, 1e-300)) / weight.sum()) / track.height


def _ripples(track: Measurement) -> list[float]:
    """For each side that is seen, the rms height of ridges of the line's width, over its own."""
    pixels, width = track.pixels, track.profile.fwhm_px
    across, seen = pixels.strip.across, track.level_weight > track.level_weight.max() / 10
    filled = np.interp(across, across[seen], (track.level + pixels.neighbours)[seen])
    smooth = smoothed(filled, width / pixels.step_px / FWHM_PER_SIGMA / 2)
    places = np.linspace(*RIPPLE_FWHM, 15) * width
    ripples = []
    for at in (places, -places):
        known = np.interp(at + np.sign(at) * width, across, seen) > 0.5
        left, middle, right = (np.interp(at + x, across, smooth) for x in (-width, 0, width))
        if known.sum() > len(at) / 3:
            ripples.append(math.sqrt(np.mean((middle - (left + right) / 2)[known] ** 2)))
    return [ripple / track.height for ripple in ripples]


def not_galaxy(track: Measurement) -> float | None:
    """A bar with sharp ends, which may brighten along its length, against a soft peak."""
    thinness = _light_length_px(track) / track.profile.fwhm_px
    across_frame = track.line.length_px > min(track.around.image.raster.shape) / 2
    longest = GALAXY_ELONGATION if track.crosses else FLARE_ELONGATION
    if track.around.flashes is not None or thinness > longest or (track.crosses and across_frame):
        return None
    start, stop = track.ends[0].along, track.ends[1].along
    curve, lit, (first, last) = track.curve, track.lit, track.curve.along[[0, -1]]
    if (count := round(GALAXY_BINS * (last - first) / (stop - start))) < len(curve.along) / 2:
        curve = curve.binned(first, last, count)
    centres, scales = spaced(start, stop, 17), (stop - start) * GALAXY_SCALES
    distance = np.abs(curve.along - centres[:, None, None]) / scales[:, None]
    peaks = np.exp(-np.minimum(np.concatenate([distance, distance**2]), 30))
    soft = (peaks @ curve.signal) ** 2 / np.maximum(peaks**2 @ curve.weight, 1e-300)
    sharp = lit.snr**2 + max(lit.rise_snr**2 - TILT_CHI2, 0)
    return float((sharp - soft.max()) / 2 + GALAXY_SLOPE * math.log(thinness / GALAXY_ELONGATION))


def _light_length_px(track: Measurement) -> float:
    """Of the bar whose light is as spread out. A bright galaxy's ends lie far out in its wings."""
    bins = track.lit.binned(0, track.line.length_px, 32)
    known = bins.weight >= max(bins.weight.max() / 10, 1e-300)
    if not known.any():
        return track.line.length_px
    light = np.interp(bins.along, bins.along[known], bins.signal[known] / bins.weight[known])
    if track.lit.snr < SURE_WIDTH_SNR or light.sum() <= 0:
        return track.line.length_px
    shares = np.maximum(light, 0) / np.maximum(light, 0).sum()
    variance = shares @ (bins.along - shares @ bins.along) ** 2
    return min(max(math.sqrt(12 * variance), track.profile.fwhm_px), track.line.length_px)


def _background(track: Measurement) -> Vector:
    """The bend across the line in what was subtracted as background, if most of the line has it."""
    reach_px, raster = RIDGE_FWHM * track.profile.fwhm_px, track.around.image.background
    strip = straighten(raster, track.seen, 0, track.seen.length_px, reach_px, rough=True)
    rows = strip.values[strip.weight.min(axis=1) > 0.99]
    if not len(rows):
        return np.zeros(len(track.level))
    rows = rows - rows[:, :1] - (rows[:, -1:] - rows[:, :1]) * spaced(0, 1, len(strip.across))
    # The quartile nearer to 0, and 0 between them: halos and glow bend it in some places only.
    rows.sort(axis=0)
    low, high = rows[len(rows) // 4], rows[-1 - len(rows) // 4]
    return np.asarray(np.interp(track.pixels.strip.across, strip.across, np.clip(0, low, high)))
