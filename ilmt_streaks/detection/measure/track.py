"""Measure a track on the levelled pixels: its line, profile, ends and light curve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.measure.ends import EndFit, find_ends, window_px
from ilmt_streaks.detection.measure.isolate import Cutout, isolate
from ilmt_streaks.detection.measure.light_curve import LightCurve
from ilmt_streaks.detection.measure.profile import Profile, fit_profile
from ilmt_streaks.detection.search.thresholds import MIN_LENGTH_FWHM
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.imaging.ridge import fit_ridge
from ilmt_streaks.imaging.strip import Raster

MARGIN_FWHM = 30  # beyond each end: far enough to see a galaxy fade, or the star behind a spike
MAX_ROUNDS = 5
SURE_WIDTH_SNR = 12.0


@dataclass(frozen=True, eq=False)
class Measurement:
    """`line` is the result. The rest is in the coordinates of `seen`, the line one step earlier."""

    line: Line
    seen: Line
    pixels: Cutout
    level: Vector
    """The mean cross profile, at each of the strip's `across`."""
    level_weight: Vector
    profile: Profile
    curve: LightCurve
    ends: tuple[EndFit, EndFit]
    cross_err_px: float
    sources: Raster | None
    """The mask of sources, if the track is faint enough to be measured with it."""
    search_snr: float = 0.0
    rejected: str | None = None

    @property
    def band(self) -> Band:
        return self.line, self.reach_px

    @property
    def crosses(self) -> bool:
        return all(end.at_edge for end in self.ends)

    @property
    def lit(self) -> LightCurve:
        """The light curve between the ends, with end 0 at 0."""
        return self._between_ends(self.curve)

    @property
    def lit_outside_halos(self) -> LightCurve:
        """The same with little weight in halos, which make a steady track seem to vary."""
        curve, halo_weight = self.curve, self.pixels.halo_weight
        return self._between_ends(
            LightCurve(curve.along, curve.signal * halo_weight, curve.weight * halo_weight)
        )

    def _between_ends(self, curve: LightCurve) -> LightCurve:
        part = curve.between(self.ends[0].along, self.ends[1].along)
        return LightCurve(part.along - self.ends[0].along, part.signal, part.weight)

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


def tracks_of(lines: Sequence[Measurement]) -> list[Measurement]:
    return [line for line in lines if line.rejected is None]


def bands_of(lines: Sequence[Measurement]) -> list[Band]:
    return [line.band for line in lines]


def measure(
    image: CleanImage, line: Line, others: Sequence[Band], sources: Raster | None
) -> Measurement | None:
    """Refine `line` until it settles; None if stars and masks leave nothing of it."""
    return list(refinements(image, line, others, sources))[-1]


def refinements(
    image: CleanImage, line: Line, others: Sequence[Band], sources: Raster | None
) -> Iterator[Measurement | None]:
    """The steps of `measure`, for a caller who may have seen enough before the last."""
    profile, margin_px = Profile(line.fwhm_px), MARGIN_FWHM * line.fwhm_px
    for round_ in range(MAX_ROUNDS):
        found = _round(image, line, profile, margin_px, others, sources)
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
    image: CleanImage,
    line: Line,
    guess: Profile,
    margin_px: float,
    others: Sequence[Band],
    sources: Raster | None,
) -> Measurement | None:
    pixels = isolate(image, line, guess, margin_px, others, sources)
    if pixels is None:
        return None
    along, across = pixels.strip.along, pixels.strip.across
    trim_px = min(guess.fwhm_px, line.length_px / 4)  # the ends are blurred, so too faint
    lit = (along >= trim_px) & (along <= line.length_px - trim_px)
    level_weight = (lit * pixels.halo_weight) @ pixels.weight
    if not level_weight[len(across) // 2]:
        return None
    level = (
        (lit * pixels.halo_weight)
        @ (pixels.values * pixels.weight)
        / np.maximum(level_weight, 1e-300)
    )
    profile = _profile(
        image, pixels, level, level_weight, guess, float(np.median(pixels.noise[lit]))
    )
    if profile.flux_per_px <= 0:
        return None
    shape = profile(across)
    slope = profile(across - 0.1 * profile.fwhm_px) - profile(across + 0.1 * profile.fwhm_px)
    slope /= 0.2 * profile.fwhm_px
    weighted = (pixels.values - profile.offset) * pixels.weight
    curve = LightCurve(along, weighted @ shape, pixels.weight @ shape**2)
    ending = ((pixels.values - profile.offset) * pixels.end_weight) @ shape
    ends = find_ends(
        LightCurve(along, ending, pixels.end_weight @ shape**2),
        line.length_px,
        profile.fwhm_px,
        _edges(image, line, pixels),
    )
    if ends[1].along - ends[0].along < 2 * profile.fwhm_px:
        return None
    # Only whole cross-sections count: half of one would pull towards the half that is there.
    whole = curve.weight > 0.9 * np.sum(shape**2) / pixels.noise**2
    gradient = profile.flux_per_px * (weighted @ slope) * whole
    information = profile.flux_per_px**2 * (pixels.weight @ slope**2) * whole
    step = fit_ridge(
        replace(line, fwhm_px=profile.fwhm_px),
        ends[0].along,
        ends[1].along,
        along,
        gradient,
        information,
    )
    return Measurement(
        step.line,
        line,
        pixels,
        level,
        level_weight,
        profile,
        curve,
        ends,
        step.cross_err_px,
        sources,
    )


def _profile(
    image: CleanImage, pixels: Cutout, level: Vector, weight: Vector, guess: Profile, noise: float
) -> Profile:
    across, least_px = pixels.strip.across, 0.9 * pixels.step_px
    profile = fit_profile(across, level, weight, guess.fwhm_px, 1.8, least_px)
    if image.gain_e_per_adu:  # the paper's Poisson filter: f / (1 + beta f)
        own_variance = max(profile.flux_per_px, 0) * profile(across) / image.gain_e_per_adu
        weight = weight / (1 + own_variance / (noise * pixels.step_px) ** 2)
    # A second grid, as fine as the track's S/N deserves.
    error = profile.flux_per_px_err / max(profile.flux_per_px, profile.flux_per_px_err)
    if error > 0.08:
        return profile
    return fit_profile(across, level, weight, profile.fwhm_px, 1.1 + 5 * error, least_px)


def _edges(image: CleanImage, line: Line, pixels: Cutout) -> tuple[float, float]:
    """Where the line leaves the image, or enters a margin of bad pixels for good."""
    low, high = line.span(image.raster.shape)
    along = pixels.strip.along
    seen = np.flatnonzero(pixels.strip.weight[:, len(pixels.strip.across) // 2] > 0.5)
    if seen.size and seen[0] > 1 and along[0] - low < pixels.step_px:
        low = float(along[seen[0]])
    if seen.size and seen[-1] < len(along) - 2 and high - along[-1] < pixels.step_px:
        high = float(along[seen[-1]])
    return low, high
