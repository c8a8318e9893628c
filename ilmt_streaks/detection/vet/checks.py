"""The statistics of one line, None where one does not apply. `cuts.py` says what each means."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.measure.cutout import HALO_ERROR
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
RIDGE_ERROR = 0.1  # real profiles differ from the fitted ones by this share of their height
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
    """A track is one profile, with none like it beside it, and as high above either side's sky."""
    wide = track.profile.fwhm_px > TRAIN_FWHM * track.around.image.fwhm_px
    ripples = min(_ripples(track), default=0) if wide else 0
    excess = [_excess_sigma(track, rms) for rms in (ripples, _misfit(track))]
    misses = np.array([*_side_misses(track)] or [0.0])
    # An excess on both sides is only the light that the background had taken.
    return -math.hypot(*(misses - max(misses.mean(), 0)), *excess)


def _side_misses(track: Measurement) -> Iterator[float]:
    """The sigmas by which its height differs when the sky is continued from one side alone.

    The background is put back first, since subtracting it turns a vignetted edge into a ridge.
    """
    image, across, width = track.around.image, track.pixels.strip.across, track.profile.fwhm_px
    raw, clean = (
        straighten(raster, track.seen, 0, track.seen.length_px, across[-1], rough=True)
        for raster in (
            image.with_background,
            image.wingless if track.around.faint else image.raster,
        )
    )
    share = np.interp(raw.along, track.curve.along, track.curve.weight * track.pixels.halo_weight)
    counted = share >= quantile(share, 0.9) / 2
    for way in (-1, 1):
        side = way * raw.across >= 0
        rows = (raw.values - clean.values)[counted & raw.weight[:, side].all(axis=1)][:, side]
        near = way * across >= 0
        if len(rows) < counted.sum() / 4 or np.count_nonzero(track.level_weight[near]) < 5:
            continue
        sky = medians(rows - rows.mean(axis=1, keepdims=True), 0)
        x, root = across[near], np.sqrt(track.level_weight[near])
        level = (track.level[near] + np.interp(x, raw.across[side], sky)) * root
        terms = (np.array([track.profile(x), x**0, x / width]) * root).T
        solver, flux = np.linalg.pinv(terms), track.profile.flux_per_px
        # What the fit leaves beyond the noise is an error too, and is alike within a width.
        excess = max(np.var(level - terms @ (solver @ level)) - 1, 0) * width / track.pixels.step_px
        error = math.hypot(math.sqrt(1 + excess) * np.linalg.norm(solver[0]), RIDGE_ERROR * flux)
        yield float((solver[0] @ level - flux) / error)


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


def _misfit(track: Measurement) -> float:
    """The rms that a symmetric profile on a smooth sky leaves, over the line's height."""
    x, level = track.pixels.strip.across / track.profile.fwhm_px, track.level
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
