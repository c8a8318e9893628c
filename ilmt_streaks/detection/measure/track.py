"""Measure a track on the background-subtracted pixels: its line, profile, ends and light curve."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ilmt_streaks.detection.measure.cutout import Cutout, Surroundings, cut_out, flash_pattern
from ilmt_streaks.detection.measure.ends import EndFit, find_ends, flash_ends, window_px
from ilmt_streaks.detection.measure.light_curve import LightCurve
from ilmt_streaks.detection.measure.profile import Profile, fit_profile
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.ridge import fit_ridge
from ilmt_streaks.imaging.vectors import median

MARGIN_FWHM = 30  # beyond each end: far enough to see a galaxy fade, or the star behind a spike
MAX_ROUNDS = 5  # most tracks settle in two
SETTLED_SHARE = 0.1  # of its width: a line that moves less loses 1% of its S/N
SURE_WIDTH_SNR = 12.0  # a fainter track's width is too uncertain to centre the next round's prior
CORE_SNR = 12.0  # wings are known to a tenth, so fainter ones leave no line when subtracted
HIDDEN_SHARE = 0.01  # of the sky's weight: a crest with less cannot be measured
WHOLE_SHARE = 0.9  # of a cross-section's weight; half of one would pull the line its way


@dataclass(frozen=True, eq=False)
class Measurement:
    """`line` is the result. The rest is in the coordinates of `seen`, the line one step earlier."""

    line: Line
    seen: Line
    around: Surroundings
    pixels: Cutout
    level: Vector
    """The mean cross profile, at each of the strip's `across`."""
    level_weight: Vector
    profile: Profile
    curve: LightCurve
    ends: tuple[EndFit, EndFit]
    cross_err_px: float
    threshold_snr: float = 0.0
    """That which it had to pass in the search."""
    checks: Mapping[str, float] = field(default_factory=dict)
    rejected: str | None = None

    @property
    def crosses(self) -> bool:
        return all(end.at_edge for end in self.ends)

    @property
    def height(self) -> float:
        """Of its crest, about."""
        return self.profile.flux_per_px / self.profile.fwhm_px

    @property
    def true_fwhm_px(self) -> float:
        """Without the blur that binning adds."""
        binning_px2 = (self.pixels.step_px**2 - 1) / 12 * FWHM_PER_SIGMA**2
        return math.sqrt(max(self.profile.fwhm_px**2 - binning_px2, 0.5))

    @property
    def width_doubt(self) -> float:
        """The share by which the width may be off: twice its error."""
        return 3 / max(self.lit.snr, 1)

    @cached_property
    def lit(self) -> LightCurve:
        """The light curve between the ends, with end 0 at 0."""
        return self._between_ends(self.curve)

    @cached_property
    def lit_outside_halos(self) -> LightCurve:
        """The same with little weight in halos, which make a steady track seem to vary."""
        return self._between_ends(self.curve.weighted(self.pixels.halo_weight))

    @cached_property
    def band(self) -> Band:
        """Each wing falls until it meets the sky or a neighbour. A rejected line is all core."""
        across, width = self.pixels.strip.across, self.profile.fwhm_px
        light, middle = self.level - self.profile.offset, len(across) // 2
        flank = middle + min(round(width / 2 / self.pixels.step_px), middle)
        for way in (1, -1):
            wing, neighbour = light[::way][flank:], self.pixels.neighbours[::way][flank:]
            wing[:] = np.minimum.accumulate(wing)
            wing -= max(wing[np.argmax(neighbour) if neighbour.any() else -1], 0)
        snr = light * np.sqrt(self.level_weight)
        shown = np.abs(across[snr > (1 if self.rejected else CORE_SNR)]).max(initial=0)
        core_px = max(shown, width) + self.pixels.step_px / 2
        if self.rejected or snr.max() < CORE_SNR:
            return Band(self.line, core_px)
        bins = self.lit.binned(0, self.line.length_px, round(self.line.length_px / width))
        known = bins.weight > bins.weight.max() / 10
        along = np.r_[0, bins.along[known], self.line.length_px]
        shares = np.pad(bins.signal[known] / bins.weight[known] / self.lit.mean, 1, "edge")
        return Band(self.line, core_px, (across, light), (along, shares))

    def _between_ends(self, curve: LightCurve) -> LightCurve:
        part = curve.between(self.ends[0].along, self.ends[1].along)
        return replace(part, along=part.along - self.ends[0].along)


def tracks_of(lines: Sequence[Measurement]) -> list[Measurement]:
    return [line for line in lines if line.rejected is None]


def bands_of(lines: Sequence[Measurement]) -> list[Band]:
    return [line.band for line in lines]


def measure(around: Surroundings, line: Line) -> Measurement | None:
    """Refine `line` until it settles; None if stars and masks leave nothing of it."""
    return list(refinements(around, line))[-1]


def refinements(around: Surroundings, line: Line) -> Iterator[Measurement | None]:
    """The steps of `measure`, for a caller who may have seen enough before the last."""
    profile, margin_px = Profile(line.fwhm_px), MARGIN_FWHM * line.fwhm_px
    for round_ in range(MAX_ROUNDS):
        found = _round(around, line, profile, margin_px)
        yield found
        if found is None or (round_ and _is_settled(line, found.line)):
            break
        if found.line.length_px < MIN_LENGTH_FWHM / 2 * found.line.fwhm_px:
            break
        window = window_px(found.curve, line.length_px, line.fwhm_px)
        line, margin_px = found.line, max(MARGIN_FWHM * found.line.fwhm_px, window)
        if found.lit.snr > SURE_WIDTH_SNR:
            profile = found.profile


def _is_settled(old: Line, new: Line) -> bool:
    moved_px = np.abs(old.coordinates(*new.points(np.array([0, new.length_px])))[1]).max()
    changed_px = max(moved_px, abs(new.fwhm_px - old.fwhm_px))
    grown_px = abs(new.length_px - old.length_px)
    return bool(changed_px < SETTLED_SHARE * old.fwhm_px and grown_px < old.fwhm_px)


def _round(
    around: Surroundings, line: Line, guess: Profile, margin_px: float
) -> Measurement | None:
    pixels = cut_out(around, line, guess, margin_px)
    if pixels is None:
        return None
    along, across = pixels.strip.along, pixels.strip.across
    pattern = flash_pattern(around, line, along)
    trim_px = min(guess.fwhm_px, line.length_px / 4)  # the ends are blurred, so too faint
    rows = ((along >= trim_px) & (along <= line.length_px - trim_px)) * pixels.halo_weight * pattern
    level_weight = (rows * pattern) @ pixels.weight
    if level_weight[len(across) // 2] <= HIDDEN_SHARE * level_weight.max():
        return None
    level = rows @ (pixels.values * pixels.weight) / np.maximum(level_weight, 1e-300)
    profile = _fit_profile(around, pixels, level, level_weight, guess)
    if profile.flux_per_px <= 0:
        return None

    shape, values = profile(across), pixels.values - profile.offset
    curve = LightCurve(along, (values * pixels.weight) @ shape, pixels.weight @ shape**2)
    ending = LightCurve(along, (values * pixels.end_weight) @ shape, pixels.end_weight @ shape**2)
    edges = _edges(around.image.raster.shape, line, pixels)
    if around.flashes is None:
        # The sky's level from the same rows: the line's own may not hold beyond its ends.
        ridge = shape - shape.mean()
        beyond = LightCurve(along, (values * pixels.weight) @ ridge, pixels.weight @ ridge**2)
        ends = find_ends(
            ending, beyond.weighted(pixels.halo_weight), line.length_px, profile.fwhm_px, edges
        )
    else:
        ends = flash_ends(line.coordinates(*around.flashes.T)[0], profile.fwhm_px, edges)
    if ends[1].along - ends[0].along < 2 * profile.fwhm_px:
        return None

    slope = profile.slope(across)
    light = profile.flux_per_px * pattern
    light *= (pixels.weight > 0) @ shape**2 > WHOLE_SHARE * np.sum(shape**2)
    fit = fit_ridge(
        replace(line, fwhm_px=profile.fwhm_px),
        ends[0].along,
        ends[1].along,
        along,
        light * ((values * pixels.weight) @ slope),
        light**2 * (pixels.weight @ slope**2),
    )
    return Measurement(
        fit.line, line, around, pixels, level, level_weight, profile, curve, ends, fit.cross_err_px
    )


def _fit_profile(
    around: Surroundings, pixels: Cutout, level: Vector, weight: Vector, guess: Profile
) -> Profile:
    across, beta = pixels.strip.across, around.moffat_beta
    profile = fit_profile(across, level, weight, guess.fwhm_px, beta)
    if gain := around.image.gain_e_per_adu:  # the paper's Poisson filter: f / (1 + beta f)
        own_variance = max(profile.flux_per_px, 0) * profile(across) / gain
        weight = weight / (1 + own_variance / (median(pixels.noise) * pixels.step_px) ** 2)
        return fit_profile(across, level, weight, profile.fwhm_px, beta)
    return profile


def _edges(shape: tuple[int, ...], line: Line, pixels: Cutout) -> tuple[float, float]:
    """Where the line leaves the image, or enters a margin of bad pixels for good."""
    low, high = line.span(shape)
    along = pixels.strip.along
    seen = np.flatnonzero(pixels.strip.weight[:, len(pixels.strip.across) // 2] > 0.5)
    if seen.size and seen[0] > 1 and along[0] - low < pixels.step_px:
        low = float(along[seen[0]])
    if seen.size and seen[-1] < len(along) - 2 and high - along[-1] < pixels.step_px:
        high = float(along[seen[-1]])
    return low, high
