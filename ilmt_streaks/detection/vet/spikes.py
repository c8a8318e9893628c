"""Tell the diffraction spikes of bright stars from tracks that happen to pass through them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.optimize import nnls

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.clean.stars import LEAST_SNR
from ilmt_streaks.detection.measure.merging import joined
from ilmt_streaks.detection.measure.track import Measurement

SPIKE_CONTRAST = 30  # a star is at least this much brighter than its spikes
LEAST_CONTRAST = 5  # but saturation may have cut it down to this
TAIL_SNR = 15.0  # a brighter spike does show it
GLARE_SIGMA = 2.0
FADED_SHARE = 0.65  # even a straight ramp falls to 0.4 between its inner and outer thirds
# Of the light that no spike explains. One crossing track in seven meets a bright star by chance;
# a line that also stops short, or lies as the frame's spikes do, must prove itself afresh.
STEADY_SNR, SUSPECT_STEADY_SNR = 3.0, 7.0
LONG_FWHM = 150  # a line this long has a sure angle, and only true spikes reach so far
PARALLEL_DEG = 0.7  # twice the error in the angle of a faint spike


def is_spike(track: Measurement, image: CleanImage, known: Sequence[Measurement]) -> bool:
    if not track.crosses and any(_carries_on(spike, track) for spike in known):
        return True
    aligned = any(_same_vanes(spike, track) for spike in known)
    if aligned and _is_a_tail(track, image):
        return True
    # Stars that a bleed joins are listed as one; a line that lies as spikes do may have the other.
    unlisted = _bright_spots(track, image) if aligned else []
    origins = [*stars_on(track, image, LEAST_CONTRAST), *unlisted, *_outside(track, aligned)]
    if any(_radiates(track, origin) for origin in origins):
        return True
    stars = stars_on(track, image, SPIKE_CONTRAST) + unlisted
    if not stars:
        return False
    cleared = track.crosses or (known and track.line.length_px > LONG_FWHM * track.line.fwhm_px)
    suspect = aligned or not cleared
    share, snr = _steady_light(track, stars)
    return share < 0.5 or snr < (SUSPECT_STEADY_SNR if suspect else STEADY_SNR)


def stars_on(track: Measurement, image: CleanImage, contrast: float) -> list[float]:
    """How far along the line bright stars are centred on it, or on its near continuation."""
    stars, line, width = image.stars, track.seen, track.profile.fwhm_px
    along, across = line.coordinates(stars.x, stars.y)
    lengths = np.abs(along / line.length_px - 0.5)
    # Two stars may share one core, whose centre is then neither's.
    slack_px = (image.fwhm_px + width) / 2 + 2.5 * stars.core_px + 4 * track.cross_err_px * lengths
    near = (lengths - 0.5) * line.length_px < np.maximum(line.length_px, 20 * stars.core_px)
    bright = stars.peak > contrast * track.profile.flux_per_px / width
    return [float(x) for x in along[near & bright & (np.abs(across) < slack_px)]]


def _bright_spots(track: Measurement, image: CleanImage) -> list[float]:
    """The middle of each stretch where the crest is as bright as a star with spikes."""
    strip, height = track.pixels.strip, track.profile.flux_per_px / track.profile.fwhm_px
    least = max(SPIKE_CONTRAST * height, LEAST_SNR * image.pixel_noise)
    runs, count = ndimage.label(strip.values[:, len(strip.across) // 2] > least)
    return [float(strip.along[runs == run].mean()) for run in range(1, count + 1)]


def _is_a_tail(track: Measurement, image: CleanImage) -> bool:
    """Far from a star outside the frame, a spike is too faint and flat to show that it fades."""
    short = track.line.length_px < min(image.raster.shape) / 2
    return short and track.lit.snr < TAIL_SNR and any(end.at_edge for end in track.ends)


def _outside(track: Measurement, aligned: bool) -> list[float]:
    """The ends beyond which a star may lie: its glare comes in, or the line lies as spikes do."""
    pixels, near_px = track.pixels, 5 * track.profile.fwhm_px
    glaring = pixels.strip.along[pixels.local_background > GLARE_SIGMA * pixels.noise]
    ends = (end.along for end in track.ends if end.at_edge)
    return [end for end in ends if aligned or np.any(np.abs(glaring - end) < near_px)]


def _radiates(track: Measurement, star: float) -> bool:
    """Whether its light falls off from the star, by any law. Medians pass over the star's halo."""
    curve = track.lit
    seen = np.flatnonzero(curve.weight > 0.1 * curve.weight.max())
    if seen.size < 9:
        return False
    outwards = seen[np.argsort(np.abs(curve.along[seen] + track.ends[0].along - star))]
    thirds = [curve[part] for part in np.array_split(outwards, 3)]
    inner, middle, outer = (float(np.median(x.signal / x.weight)) for x in thirds)
    doubt = 1.25 * math.hypot(thirds[0].mean_err, thirds[2].mean_err)
    return outer < FADED_SHARE * inner - 2 * doubt and outer - 2 * doubt < middle < inner + doubt


def _carries_on(spike: Measurement, track: Measurement) -> bool:
    """The faint tail of a spike outlasts the part that was covered."""
    line = joined(spike, track) if spike.lit.snr > track.lit.snr else None
    lengths_px = spike.line.length_px + track.line.length_px
    return line is not None and abs(line.bow_px) < line.fwhm_px and line.length_px < 2 * lengths_px


def _same_vanes(spike: Measurement, track: Measurement) -> bool:
    """Parallel or at right angles: all the stars of a frame throw their spikes alike."""
    first, second = (math.degrees(math.atan2(*x.line.direction)) for x in (spike, track))
    return abs((first - second + 45) % 90 - 45) < PARALLEL_DEG


def _steady_light(track: Measurement, stars: list[float]) -> tuple[float, float]:
    """Let each star throw spikes of any strength: the share and S/N of the light that is left."""
    curve, root_px = track.curve, 3 * track.profile.fwhm_px
    steady = (curve.along >= track.ends[0].along) & (curve.along <= track.ends[1].along)
    spikes = [
        (way * (curve.along - star) > 0) * (1 + np.abs(curve.along - star) / root_px) ** -power
        for star in stars
        for way in (-1, 1)
        # Spikes fade as the square; only a line that stops short is suspected of slower ones.
        for power in ((2.0, 3.0) if track.crosses else (1.0, 2.0, 3.0))
    ]
    # Where the crest is masked, the flanks say nothing of a spike.
    scale = np.sqrt(curve.weight) * (curve.weight > np.median(curve.weight[curve.weight > 0]) / 2)
    design = (np.array([*spikes, steady]) * scale).T
    target = scale * curve.signal / np.maximum(curve.weight, 1e-300)
    size = np.maximum(np.linalg.norm(design, axis=0), 1e-150)
    (shares, misfit), (_, without) = (nnls((design / size)[:, :n], target) for n in (None, -1))
    return shares[-1] / size[-1] / track.lit.mean, math.sqrt(max(without**2 - misfit**2, 0))
