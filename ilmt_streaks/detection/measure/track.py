"""Measure a track on the levelled pixels: its line, profile, ends and light curve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ilmt_streaks.detection.clean.image import Sky
from ilmt_streaks.detection.measure.ends import Tip, find_tips, window_px
from ilmt_streaks.detection.measure.isolate import Band, Isolated, isolate
from ilmt_streaks.detection.measure.light_curve import Curve
from ilmt_streaks.detection.measure.profile import Profile, fit_profile
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.ridge import steer

MARGIN_FWHM = 30  # beyond each end: far enough to see a galaxy fade, or the star behind a spike
MAX_ROUNDS = 5
SURE_WIDTH_SNR = 12.0


@dataclass(frozen=True, eq=False)
class Measurement:
    """`line` is the result. The rest is in the coordinates of `seen`, the line one step earlier."""

    line: Line
    seen: Line
    pixels: Isolated
    level: Vector
    """The mean cross profile, at each of the strip's `across`."""
    level_weight: Vector
    profile: Profile
    curve: Curve
    tips: tuple[Tip, Tip]
    cross_err_px: float

    @property
    def crosses(self) -> bool:
        return all(tip.at_edge for tip in self.tips)

    @property
    def lit(self) -> Curve:
        """The light curve between the ends, with end 0 at 0."""
        return self._between_ends(self.curve)

    @property
    def lit_calmly(self) -> Curve:
        """The same with little weight in halos, which make a steady track seem to vary."""
        curve, calm = self.curve, self.pixels.calm
        return self._between_ends(Curve(curve.along, curve.signal * calm, curve.power * calm))

    def _between_ends(self, curve: Curve) -> Curve:
        part = curve.between(self.tips[0].along, self.tips[1].along)
        return Curve(part.along - self.tips[0].along, part.signal, part.power)

    @property
    def reach_px(self) -> float:
        """How far out the track's light shows on both sides, before a neighbour's begins."""
        middle = len(self.level) // 2
        both = np.minimum(self.level[middle:], self.level[middle::-1]) - self.profile.offset
        across = self.pixels.strip.across[middle:]
        noise = 1 / np.sqrt(np.maximum(self.level_weight[middle:], 1e-300))
        over = (across >= self.profile.fwhm_px) & (
            (both < noise) | (np.diff(both, append=np.inf) > 0)
        )
        return float(across[np.argmax(over)]) + self.pixels.step_px / 2


def measure(sky: Sky, line: Line, others: Sequence[Band]) -> Measurement | None:
    """Refine `line` until it settles; None if stars and masks leave nothing of it."""
    return list(refinements(sky, line, others))[-1]


def refinements(sky: Sky, line: Line, others: Sequence[Band]) -> Iterator[Measurement | None]:
    """The steps of `measure`, for a caller who may have seen enough before the last."""
    profile, margin_px = Profile(line.fwhm_px), MARGIN_FWHM * line.fwhm_px
    for round_ in range(MAX_ROUNDS):
        found = _round(sky, line, profile, margin_px, others)
        yield found
        if found is None:
            break
        moved_px = np.abs(
            line.coordinates(*found.line.points(np.array([0, found.line.length_px])))[1]
        ).max()
        settled = (
            moved_px < 0.1 * line.fwhm_px
            and abs(found.line.length_px - line.length_px) < line.fwhm_px
            and abs(found.line.fwhm_px / line.fwhm_px - 1) < 0.1
        )
        margin_px = max(
            MARGIN_FWHM * found.line.fwhm_px, window_px(found.curve, line.length_px, line.fwhm_px)
        )
        # A faint track's width is too uncertain to be the centre of the next round's prior.
        line, profile = found.line, found.profile if found.lit.snr > SURE_WIDTH_SNR else profile
        stubby = line.length_px < MIN_LENGTH_FWHM / 2 * line.fwhm_px
        if stubby or (settled and round_):
            break


def _round(
    sky: Sky, line: Line, guess: Profile, margin_px: float, others: Sequence[Band]
) -> Measurement | None:
    pixels = isolate(sky, line, guess, margin_px, others)
    if pixels is None:
        return None
    along, across = pixels.strip.along, pixels.strip.across
    trim_px = min(guess.fwhm_px, line.length_px / 4)  # the ends are blurred, so too faint
    lit = (along >= trim_px) & (along <= line.length_px - trim_px)
    level_weight = (lit * pixels.calm) @ pixels.weight
    if not level_weight[len(across) // 2]:
        return None
    level = (lit * pixels.calm) @ (pixels.values * pixels.weight) / np.maximum(level_weight, 1e-300)
    profile = _profile(sky, pixels, level, level_weight, guess, float(np.median(pixels.noise[lit])))
    if profile.flux_per_px <= 0:
        return None
    shape = profile(across)
    slope = profile(across - 0.1 * profile.fwhm_px) - profile(across + 0.1 * profile.fwhm_px)
    slope /= 0.2 * profile.fwhm_px
    weighted = (pixels.values - profile.offset) * pixels.weight
    curve = Curve(along, weighted @ shape, pixels.weight @ shape**2)
    ending = ((pixels.values - profile.offset) * pixels.end_weight) @ shape
    tips = find_tips(
        Curve(along, ending, pixels.end_weight @ shape**2),
        line.length_px,
        profile.fwhm_px,
        _edges(sky, line, pixels),
    )
    if tips[1].along - tips[0].along < 2 * profile.fwhm_px:
        return None
    # Only whole cross-sections steer: half of one would pull towards the half that is there.
    whole = curve.power > 0.9 * np.sum(shape**2) / pixels.noise**2
    pull = profile.flux_per_px * (weighted @ slope) * whole
    grip = profile.flux_per_px**2 * (pixels.weight @ slope**2) * whole
    step = steer(
        replace(line, fwhm_px=profile.fwhm_px), tips[0].along, tips[1].along, along, pull, grip
    )
    return Measurement(
        step.line, line, pixels, level, level_weight, profile, curve, tips, step.cross_err_px
    )


def _profile(
    sky: Sky, pixels: Isolated, level: Vector, weight: Vector, guess: Profile, noise: float
) -> Profile:
    across, least_px = pixels.strip.across, 0.9 * pixels.step_px
    profile = fit_profile(across, level, weight, guess.fwhm_px, 1.8, least_px)
    if sky.gain_e_per_adu:  # the paper's Poisson filter: f / (1 + beta f)
        own_variance = max(profile.flux_per_px, 0) * profile(across) / sky.gain_e_per_adu
        weight = weight / (1 + own_variance / (noise * pixels.step_px) ** 2)
    # A second grid, as fine as the track's S/N deserves.
    error = profile.flux_per_px_err / max(profile.flux_per_px, profile.flux_per_px_err)
    if error > 0.08:
        return profile
    return fit_profile(across, level, weight, profile.fwhm_px, 1.1 + 5 * error, least_px)


def _edges(sky: Sky, line: Line, pixels: Isolated) -> tuple[float, float]:
    """Where the line leaves the image, or enters a margin of bad pixels for good."""
    low, high = line.span(sky.raster.shape)
    along = pixels.strip.along
    seen = np.flatnonzero(pixels.strip.weight[:, len(pixels.strip.across) // 2] > 0.5)
    if seen.size and seen[0] > 1 and along[0] - low < pixels.step_px:
        low = float(along[seen[0]])
    if seen.size and seen[-1] < len(along) - 2 and high - along[-1] < pixels.step_px:
        high = float(along[seen[-1]])
    return low, high
