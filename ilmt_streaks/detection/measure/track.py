"""Measure a track on the background-subtracted pixels: its line, profile, ends and light curve."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ilmt_streaks.detection.measure.cutout import Cutout, Surroundings, cut_out, flash_pattern
from ilmt_streaks.detection.measure.ends import EndFit, find_ends, flash_ends, window_px
from ilmt_streaks.detection.measure.light_curve import LightCurve
from ilmt_streaks.detection.measure.profile import Profile, fit_profile
from ilmt_streaks.detection.measure.wobble import followed
from ilmt_streaks.detection.results import CrossProfile
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Image, Vector
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.ridge import RidgeFit, fit_ridge
from ilmt_streaks.imaging.vectors import median

MARGIN_FWHM = 30  # beyond each end: far enough to see whether the track goes on
MAX_ROUNDS = 5  # most tracks settle in two
SETTLED_SHARE = 0.1  # of its width: a line that moves less loses 1% of its S/N
SURE_WIDTH_SNR = 12.0  # a fainter track's width is too uncertain to centre the next round's prior
CORE_SNR = 12.0  # wings are known to a tenth, so fainter ones leave no line when subtracted
HIDDEN_SHARE = 0.01  # of the sky's weight: a crest with less cannot be measured
WHOLE_SHARE = 0.9  # of a cross-section's weight; half of one would pull the line its way


@dataclass(frozen=True, eq=False)
class Measurement:
    """A track's `line`, and its light in the strip of the line that was one step earlier."""

    line: Line
    around: Surroundings
    cutout: Cutout
    cross_profile: CrossProfile
    profile: Profile
    """The model that fits `cross_profile`."""
    curve: LightCurve
    ends: tuple[EndFit, EndFit]
    cross_err_px: float

    @property
    def height(self) -> float:
        """The height of its crest, roughly."""
        return self.profile.flux_per_px / self.profile.fwhm_px

    @property
    def true_fwhm_px(self) -> float:
        """Its width without the blur that binning adds."""
        binning_px2 = (self.cutout.strip.step_px**2 - 1) / 12 * FWHM_PER_SIGMA**2
        return math.sqrt(max(self.profile.fwhm_px**2 - binning_px2, 0.5))

    @cached_property
    def lit(self) -> LightCurve:
        """The light curve between the ends, with end 0 at 0."""
        return self._between_ends(self.curve)

    @cached_property
    def lit_outside_halos(self) -> LightCurve:
        """The lit curve with little weight in halos, which make a steady track seem to vary."""
        return self._between_ends(self.curve.weighted(self.cutout.halo_weight))

    @cached_property
    def band(self) -> Band:
        """Its core, and its wings as far as they fall."""
        across, width_px = self.cross_profile.across_px, self.profile.fwhm_px
        light = self.cross_profile.level - self.profile.offset
        for side in (1, -1):
            wing = np.flatnonzero(side * across >= width_px / 2)[::side]
            light[wing] = np.minimum.accumulate(light[wing])
            light[wing] -= light[wing[-1:]].clip(0)
        plain = light * np.sqrt(self.cross_profile.weight) > CORE_SNR
        core_px = np.abs(across[plain]).max(initial=width_px) + self.cutout.strip.step_px / 2
        if not plain.any():
            return Band(self.line, core_px)
        bins = self.lit.binned(0, self.line.length_px, round(self.line.length_px / width_px))
        known = bins.weight > bins.weight.max() / 10
        along = np.r_[0, bins.along[known], self.line.length_px]
        shares = np.pad(bins.signal[known] / bins.weight[known] / self.lit.mean, 1, "edge")
        return Band(self.line, core_px, (across, light), (along, shares))

    def _between_ends(self, curve: LightCurve) -> LightCurve:
        part = curve.between(self.ends[0].along, self.ends[1].along)
        return replace(part, along=part.along - self.ends[0].along)


def measure(around: Surroundings, line: Line) -> Measurement | None:
    """Refine a line until it settles. Return None if stars and masks leave nothing of it."""
    if not around.faint:
        line = followed(around.frame, line)
    profile, margin_px = Profile(line.fwhm_px), MARGIN_FWHM * line.fwhm_px
    found = None
    for number in range(MAX_ROUNDS):
        better = _round(around, line, profile, margin_px)
        if better is None:
            break
        found = better
        if number and _is_settled(line, found.line):
            break
        sought_px = window_px(found.curve, line.length_px, line.fwhm_px)
        line = found.line
        margin_px = max(MARGIN_FWHM * line.fwhm_px, sought_px)
        if found.lit.snr > SURE_WIDTH_SNR:
            profile = found.profile
    return found


def _is_settled(old: Line, new: Line) -> bool:
    moved_px = np.abs(old.coordinates(*new.points(np.array([0, new.length_px])))[1]).max()
    changed_px = max(moved_px, abs(new.fwhm_px - old.fwhm_px))
    grown_px = abs(new.length_px - old.length_px)
    return bool(changed_px < SETTLED_SHARE * old.fwhm_px and grown_px < old.fwhm_px)


def _round(
    around: Surroundings, line: Line, guess: Profile, margin_px: float
) -> Measurement | None:
    """Fit the profile, then the ends, and then the line."""
    cutout = cut_out(around, line, guess, margin_px)
    if cutout is None:
        return None
    pattern = flash_pattern(around, line, cutout.strip.along)
    cross_profile = _cross_profile(cutout, pattern, line.length_px, guess.fwhm_px)
    if cross_profile is None:
        return None
    profile = _fit_profile(around, cutout, cross_profile, guess)
    if profile.flux_per_px <= 0:
        return None
    values = cutout.values - np.float32(profile.offset)
    ends = _ends(around, line, cutout, values, profile)
    if ends[1].along - ends[0].along < 2 * profile.fwhm_px:
        return None
    fit = _fit_line(line, cutout, values, profile, pattern, ends)
    curve = _light_curve(cutout, values, cutout.weight, profile(cutout.strip.across))
    return Measurement(
        fit.line, around, cutout, cross_profile, profile, curve, ends, fit.cross_err_px
    )


def _cross_profile(
    cutout: Cutout, pattern: Vector, length_px: float, fwhm_px: float
) -> CrossProfile | None:
    """Return the mean light across the track, or None if its crest is hidden."""
    along, across = cutout.strip.along, cutout.strip.across
    trim_px = min(fwhm_px, length_px / 4)  # The ends are blurred, and so too faint.
    shares = ((along >= trim_px) & (along <= length_px - trim_px)) * cutout.halo_weight * pattern
    weight = (shares * pattern) @ cutout.weight
    if weight[len(across) // 2] <= HIDDEN_SHARE * weight.max():
        return None
    level = shares @ (cutout.values * cutout.weight) / np.maximum(weight, 1e-300)
    return CrossProfile(across, level, weight)


def _fit_profile(
    around: Surroundings, cutout: Cutout, seen: CrossProfile, guess: Profile
) -> Profile:
    profile = fit_profile(seen, guess.fwhm_px, around.moffat_beta)
    gain = around.frame.gain_e_per_adu
    if not gain:
        return profile
    # This is the paper's Poisson filter, f / (1 + beta f).
    own_variance = max(profile.flux_per_px, 0) * profile(seen.across_px) / gain
    sky_variance = (median(cutout.noise) * cutout.strip.step_px) ** 2
    weight = seen.weight / (1 + own_variance / sky_variance)
    return fit_profile(replace(seen, weight=weight), profile.fwhm_px, around.moffat_beta)


def _light_curve(cutout: Cutout, values: Image, weight: Vector, shape: Vector) -> LightCurve:
    return LightCurve(cutout.strip.along, (values * weight) @ shape, weight @ shape**2)


def _ends(
    around: Surroundings, line: Line, cutout: Cutout, values: Image, profile: Profile
) -> tuple[EndFit, EndFit]:
    edges = _edges(around.frame.raster.shape, line, cutout)
    if around.flashes is not None:
        return flash_ends(line.coordinates(*around.flashes.T)[0], profile.fwhm_px, edges)
    shape = profile(cutout.strip.across)
    curve = _light_curve(cutout, values, cutout.end_weight, shape)
    # The sky's level is taken from the same rows, since the line's own may not hold beyond it.
    beyond = _light_curve(cutout, values, cutout.weight, shape - shape.mean())
    beyond = beyond.weighted(cutout.halo_weight)
    return find_ends(curve, beyond, line.length_px, profile.fwhm_px, edges)


def _edges(shape: tuple[int, ...], line: Line, cutout: Cutout) -> tuple[float, float]:
    """Return where the line leaves the image, or enters a margin of bad pixels for good."""
    low, high = line.span(shape)
    strip = cutout.strip
    seen = np.flatnonzero(strip.weight[:, len(strip.across) // 2] > 0.5)
    if seen.size and seen[0] > 1 and strip.along[0] - low < strip.step_px:
        low = float(strip.along[seen[0]])
    if seen.size and seen[-1] < len(strip.along) - 2 and high - strip.along[-1] < strip.step_px:
        high = float(strip.along[seen[-1]])
    return low, high


def _fit_line(
    line: Line,
    cutout: Cutout,
    values: Image,
    profile: Profile,
    pattern: Vector,
    ends: tuple[EndFit, EndFit],
) -> RidgeFit:
    power = profile(cutout.strip.across) ** 2
    is_whole = (cutout.weight > 0) @ power > WHOLE_SHARE * power.sum()
    light = profile.flux_per_px * pattern * is_whole
    pull = _light_curve(cutout, values, cutout.weight, profile.slope(cutout.strip.across))
    line = replace(line, fwhm_px=profile.fwhm_px)
    start, stop = ends[0].along, ends[1].along
    return fit_ridge(line, start, stop, pull.along, light * pull.signal, light**2 * pull.weight)
