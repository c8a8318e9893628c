"""Tell the spikes and tails of bright stars from tracks that happen to pass through them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from ilmt_streaks.detection.measure.ends import FADED_SHARE
from ilmt_streaks.detection.measure.light_curve import LightCurve
from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.detection.search.refine import END_CHI2
from ilmt_streaks.imaging.arrays import Mask, Vector
from ilmt_streaks.imaging.vectors import median

CONTRAST = 30.0  # a star is at least this much brighter than its spikes
MAX_CHANCE = 0.1  # a star with no core that so many lines would meet has no spike so long
TAIL_CHANCE = 0.005  # for each end: 1 track in 100 may be lost for ending on a bright star
REACH_CORES = 20  # a spike may show only this far from its star
SPIKE_ERROR = 0.1  # of the line's light: real spikes are knotty
HALO_SIGMA = 2.0  # sky this bright where a line leaves the frame is the halo of a star outside
UNSEEN_STAR_SIGMA = 2.0  # a star outside whose spike is brighter than this would show its halo
FADING_CHI2 = 9.0  # a steady track seems to fade this clearly once in 400
PARALLEL_DEG = 0.7  # twice the error in the angle of a faint spike
FLARE_ELONGATION = 40.0  # no galaxy is thinner; shorter lines that taper are left to that check
BINS = 256  # finer than any of the laws


def not_spike(track: Measurement, spikes: Sequence[Measurement]) -> float | None:
    """The evidence for steady light beside the star's, less what chance must do to line them up.

    `spikes` are those already known: all the stars of a frame throw theirs alike.
    """
    if track.around.flashes is not None:
        return None
    parallel = any(_angle_deg(track, spike, 90) < PARALLEL_DEG for spike in spikes)
    inside = stars_on(track) or _unlisted_star(track)
    origins = [*inside, *((end, 1.0) for end in _ends_towards_stars(track, parallel))]
    if not origins:
        return None
    if (tail := tail_chance(track)) and tail < TAIL_CHANCE:  # A tail is as steady as a track.
        return math.log(tail / TAIL_CHANCE)
    origins.sort(key=lambda origin: origin[1])
    chance = origins[0][1]
    steady = _steady_snr(track, [along for along, _ in origins])
    chance *= 2 * PARALLEL_DEG / 90 if parallel else 1
    free_ends = sum(not end.at_edge for end in track.ends)
    return (steady**2 - END_CHI2 * free_ends) / 2 + math.log(chance)


def stars_on(track: Measurement) -> list[tuple[float, float]]:
    """Bright stars on the line or its near continuation: how far along, and the chance of each."""
    image, line = track.around.image, track.seen
    stars = image.stars
    along, across = line.coordinates(stars.x, stars.y)
    lengths = np.abs(along / line.length_px - 0.5)
    # Two stars may share one core, whose centre is then neither's.
    slack_px = (image.fwhm_px + line.fwhm_px) / 2 + 2.5 * stars.core_px
    slack_px += 4 * track.cross_err_px * lengths
    reach_px = np.maximum(line.length_px, REACH_CORES * stars.core_px)
    near = ((lengths - 0.5) * line.length_px < reach_px) & (np.abs(across) < slack_px)
    area = 2 * slack_px * line.length_px * np.maximum(2 * lengths, 1)
    chance = np.minimum(stars.rank * area / math.prod(image.raster.shape), 1)
    chosen = near & _outshine(track) & ((chance < MAX_CHANCE) | (stars.peak > stars.core_level))
    return list(zip(along[chosen].tolist(), chance[chosen].tolist(), strict=True))


def tail_chance(track: Measurement) -> float | None:
    """If an end lies on a bright star, the chance that a track's would."""
    image, width = track.around.image, track.profile.fwhm_px
    stars, chances = image.stars, []
    along, across = track.seen.coordinates(stars.x, stars.y)
    aside_px, beyond_px = stars.core_px + width, 4 * (stars.core_px + width)
    for end, edge in zip(track.ends, track.seen.span(image.raster.shape), strict=True):
        on = (np.abs(along - end.along) < beyond_px) & (np.abs(across) < aside_px)
        # Behind a star at the frame's edge, no sky is left to show that the line has stopped.
        on &= _outshine(track) & (not end.at_edge) & (abs(edge - end.along) > beyond_px / 2)
        chance = stars.rank * 8 * aside_px * beyond_px / math.prod(image.raster.shape)
        chances += chance[on].tolist()
    return min(chances, default=None)


def _unlisted_star(track: Measurement) -> list[tuple[float, float]]:
    """A core on the line that is listed elsewhere, since it has merged with another star's."""
    strip = track.pixels.strip
    least = max(track.around.image.stars.core_level, CONTRAST * track.height)
    core = strip.along[strip.values[:, len(strip.across) // 2] > least]
    return [(median(core), MAX_CHANCE)] if core.size else []


def _outshine(track: Measurement) -> Mask:
    """Which stars could have thrown this line. A saturated one shows its light by its size."""
    stars = track.around.image.stars
    own_px = np.abs(track.pixels.strip.across[track.level > stars.core_level]).max(initial=0)
    large = stars.core_px > own_px + track.profile.fwhm_px
    return np.asarray(
        (stars.peak > CONTRAST * track.height) | (large & (stars.peak > track.height / 2))
    )


def _angle_deg(first: Measurement, second: Measurement, period_deg: float) -> float:
    a, b = (math.degrees(math.atan2(*x.line.direction)) for x in (first, second))
    return abs((a - b + period_deg / 2) % period_deg - period_deg / 2)


def _ends_towards_stars(track: Measurement, parallel: bool) -> list[float]:
    """The ends on the edge beyond which a star may lie."""
    pixels, lit = track.pixels, track.lit
    halo = pixels.strip.along[pixels.sky[:, [0, -1]].max(axis=1) > HALO_SIGMA * pixels.noise]
    faint = track.height < UNSEEN_STAR_SIGMA * median(pixels.noise) * pixels.step_px
    faint &= track.line.length_px > FLARE_ELONGATION * track.line.fwhm_px
    return [
        end.along
        for end, way in zip(track.ends, (-1, 1), strict=True)
        if end.at_edge
        and (
            parallel
            or np.any(np.abs(halo - end.along) < 5 * track.profile.fwhm_px)
            or (faint and not track.crosses and way * lit.rise_snr > math.sqrt(FADING_CHI2))
        )
    ]


def _steady_snr(track: Measurement, origins: list[float]) -> float:
    """Let each star throw spikes that fade by any law: the S/N of the steady light that is left."""
    curve = _crest(track)
    start, stop = track.ends[0].along, track.ends[1].along
    spikes = [
        (way * (curve.along - origin) > 0) * law
        for number, origin in enumerate(origins)
        for way in (-1, 1)
        for law in _laws(track, curve.along, origin, slow=not number)
    ]
    root = np.sqrt(curve.weight)
    design = (np.array([*spikes, (curve.along >= start) & (curve.along <= stop)]) * root).T
    design /= np.maximum(np.linalg.norm(design, axis=0), 1e-150)
    target = curve.signal / np.maximum(root, 1e-150)
    (fit, misfit), (_, without) = (nnls(design[:, :n], target) for n in (None, -1))
    gain = without**2 - misfit**2
    if gain <= 0:
        return 0.0
    error = math.hypot(fit[-1] / math.sqrt(gain), SPIKE_ERROR * track.lit.snr)
    return float(fit[-1] / error) if error else 0.0


def _laws(track: Measurement, along: Vector, origin: float, *, slow: bool) -> list[Vector]:
    """Power laws and, if `slow`, exponentials and ramps: those of two stars can add up to a bar."""
    distance = np.abs(along - origin)
    laws = [(1 + distance / (3 * track.profile.fwhm_px)) ** -power for power in (2.0, 3.0)]
    if slow:
        laws.append(laws[0] ** 0.5)
        # A spike that leaves the frame has faded on its way: soon, unless it is seen to do so late.
        scale_px = max(
            abs(end.along - origin) / (4 if end.at_edge and not _fades(track, end.along) else 1)
            for end in track.ends
        )
        laws += [np.exp(-distance / (share * scale_px)) for share in (0.2, 0.6)]
        laws += [np.maximum(1 - distance / (share * scale_px), 0) for share in (0.6, 1.2)]
    return laws


def _fades(track: Measurement, end: float) -> bool:
    near = track.curve.between(end - track.line.length_px / 5, end + track.line.length_px / 5)
    return near.mean + 3 * near.mean_err < FADED_SHARE * track.lit.mean


def _crest(track: Measurement) -> LightCurve:
    """The light curve in bins. Where the crest is masked, the flanks say nothing of a spike."""
    curve = track.curve.weighted(track.pixels.halo_weight)
    seen = track.curve.weight > median(track.curve.weight[track.curve.weight > 0]) / 2
    return curve.weighted(seen).binned(curve.along[0], curve.along[-1], min(len(seen), BINS))
