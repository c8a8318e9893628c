"""How far out of focus a track is: its cross profile set against the pupil, at every width."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import logsumexp

from ilmt_streaks.detection.results import CrossProfile
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.pupil import line_spread_transfer, pupil_transfer

SEEING_TAILS = 4  # Student's degrees of freedom: a shaken telescope or a meteor's glow does more
MODEL_SNR = 150.0  # no model of a profile is better than one part in this many
TILT_SCATTER = 0.15  # vignetting lights one side of the pupil more than the other
PAIR_RATIO = 4.0  # a fainter companion is no more than a lopsided track
PAIR_LEAST_FWHM = 0.75  # and so is a closer one
_SEEING_FACTORS = np.geomspace(0.6, 2.0, 49)  # steps of 2.5%: about what MODEL_SNR resolves
_DEFOCUS_WIDTHS = np.linspace(0, 3, 121)  # in the track's measured widths, which may be far off
_REACH_WIDTHS = 5  # the widest pupil, with sky on both sides
_CYCLES_PER_FWHM = 2.5  # the sharpest seeing has no finer detail
_COARSE = 6  # the first guess tries one in this many of the widths
# In 1 / beta: a Gaussian in all but name; from beta 4 to 2.7; wings that hold most of the light.
_LEAST_WINGS, _MORE_WINGS, _MOST_WINGS = 0.02, 0.12, 0.7
_STATED_FREEDOM = 5  # the stated errors weigh as much as this many residuals


@dataclass(frozen=True, kw_only=True)
class Seeing:
    """What a track in focus would look like."""

    fwhm_px: float
    moffat_beta: float | None
    scatter: float
    """How far a passing track's FWHM may differ from this, in the logarithm."""


@dataclass(frozen=True, eq=False)
class DefocusFit:
    """Log likelihoods, over all the seeing that is allowed. Only differences have a meaning."""

    defocus_px: Vector
    """Rising from 0."""
    single: Vector
    """The log likelihood of one object, at each defocus."""
    pair: float
    """The log likelihood of two objects in orbit, side by side."""
    obstruction: float


@dataclass(frozen=True, eq=False)
class _Samples:
    """The profile, and the frequencies at which models of it are built."""

    across_px: Vector
    level: Vector
    weight: Vector
    cycles_per_px: Vector
    width_px: float
    seeing: Seeing

    @property
    def step_px(self) -> float:
        return float(self.across_px[1] - self.across_px[0])

    @property
    def data(self) -> Vector:
        return self._standardised(self.level)

    def spectra(self, defocus_px: Vector, obstruction: float, seeing_factors: Vector) -> Vector:
        """Return the spectra of model profiles, in the shape (defocus, seeing, frequencies)."""
        cycles, fwhm_px = self.cycles_per_px, self.seeing.fwhm_px * seeing_factors[:, None]
        # The stars have one pixel's width in them already.
        binning = np.sinc(cycles * math.sqrt(max(self.step_px**2 - 1, 0)))
        stars = line_spread_transfer(cycles, fwhm_px, self.seeing.moffat_beta) * binning
        return pupil_transfer(cycles, defocus_px[:, None], obstruction)[:, None] * stars

    def spectrum(self, defocus_px: float, obstruction: float, seeing_sigmas: float) -> Vector:
        factor = np.exp(np.clip([self.seeing.scatter * seeing_sigmas], -1, 1))
        return np.asarray(self.spectra(np.array([defocus_px]), obstruction, factor)[0, 0])

    def waves(self, centre_px: float, tilt: float = 0.0) -> Vector:
        """Return the matrix that takes a spectrum to a model which compares with `data`."""
        offsets_px = self.across_px - centre_px
        lighting = 1 + tilt * np.clip(2 * offsets_px / self.width_px, -1, 1)
        waves = np.cos(math.tau * self.cycles_per_px[:, None] * offsets_px)
        return self._standardised(waves * lighting)

    def chi2(self, models: Vector) -> Vector:
        """Return each model's chi-square, for the best flux that is not negative."""
        signal = np.maximum(models @ self.data, 0)
        return np.asarray(self.data @ self.data - signal**2 / np.sum(models**2, axis=-1))

    def residuals(self, model: Vector) -> Vector:
        return np.asarray(self.data - model * max(float(model @ self.data), 0) / (model @ model))

    def _standardised(self, values: Vector) -> Vector:
        """Return values less the sky's level, in standard errors."""
        mean = values @ self.weight / self.weight.sum()
        return np.asarray((values - mean[..., None]) * np.sqrt(self.weight))


@dataclass(frozen=True)
class _Solution:
    values: Vector
    residuals: Vector
    log_likelihood: float


def fit_defocus(
    profile: CrossProfile,
    width_px: float,
    seeing: Seeing,
    obstructions: Sequence[float],
    orbit_defocus_px: float,
) -> DefocusFit:
    """Fit one object at every defocus, and a close pair.

    `width_px` is the track's FWHM, roughly. The best of the `obstructions` is taken.
    `orbit_defocus_px` is that of the lowest orbit, and so the most that a pair can show.
    """
    samples = _samples(profile, max(width_px, seeing.fwhm_px), seeing)
    start = _first_guess(samples, obstructions[0])
    singles = {each: _fit_single(samples, each, start) for each in obstructions}
    obstruction = max(singles, key=lambda each: singles[each].log_likelihood)
    single = singles[obstruction]
    centre_px, tilt = single.values[:2]
    pair = _fit_pair(samples, centre_px, obstruction, orbit_defocus_px)

    excess = min(_excess_variance(samples, each.residuals) for each in (single, pair))
    if excess > 1:
        samples = replace(samples, weight=samples.weight / excess)
        pair = _fit_pair(samples, centre_px, obstruction, orbit_defocus_px)
    defocus_px = _DEFOCUS_WIDTHS * samples.width_px
    waves = samples.waves(centre_px, tilt * TILT_SCATTER)
    betas, beta_prior = _wings(seeing.moffat_beta)
    each_beta = (replace(samples, seeing=replace(seeing, moffat_beta=beta)) for beta in betas)
    spectra = (each.spectra(defocus_px, obstruction, _SEEING_FACTORS) for each in each_beta)
    chi2 = np.stack([samples.chi2(each @ waves) for each in spectra], axis=-1)
    misfit = np.log(_SEEING_FACTORS) / seeing.scatter
    prior = (1 + misfit**2 / SEEING_TAILS) ** (-(SEEING_TAILS + 1) / 2)
    return DefocusFit(
        defocus_px,
        logsumexp(-(chi2 + tilt**2) / 2, b=np.outer(prior / prior.sum(), beta_prior), axis=(1, 2)),
        pair.log_likelihood,
        obstruction,
    )


def _wings(stars_beta: float | None) -> tuple[list[float | None], list[float]]:
    """Return Moffat indices and their priors. Fainter wings than the stars' pass for defocus."""
    stars = 1 / stars_beta if stars_beta else 0.0
    wings = (stars, 0.0, stars / 2, min(stars + _MORE_WINGS, _MOST_WINGS))
    return [1 / each if each > _LEAST_WINGS else None for each in wings], [0.55, 0.15, 0.15, 0.15]


def _samples(profile: CrossProfile, width_px: float, seeing: Seeing) -> _Samples:
    reach_px, step_px = _REACH_WIDTHS * width_px, profile.across_px[1] - profile.across_px[0]
    near = np.abs(profile.across_px) <= reach_px
    spacing = 1 / (3 * reach_px)  # so that no model's wings wrap round into the samples
    cycles = np.arange(spacing, min(_CYCLES_PER_FWHM / seeing.fwhm_px, 1 / step_px), spacing)
    samples = _Samples(
        profile.across_px[near], profile.level[near], profile.weight[near], cycles, width_px, seeing
    )
    snr = float(np.linalg.norm(samples.data))
    return replace(samples, weight=samples.weight / (1 + (snr / MODEL_SNR) ** 2))


def _first_guess(samples: _Samples, obstruction: float) -> tuple[float, float]:
    """Return the centre and the defocus. The measured line may lie on one horn of the pupil."""
    defocus_px = _DEFOCUS_WIDTHS[_COARSE::_COARSE] * samples.width_px
    centres_px = np.linspace(-1, 1, 13) * samples.width_px
    spectra = samples.spectra(defocus_px, obstruction, np.ones(1))[:, 0]
    chi2 = np.array([samples.chi2(spectra @ samples.waves(each)) for each in centres_px])
    centre, defocus = np.unravel_index(np.argmin(chi2), chi2.shape)
    return centres_px[centre], defocus_px[defocus]


def _fit_single(samples: _Samples, obstruction: float, start: tuple[float, float]) -> _Solution:
    def model(values: Vector) -> Vector:
        centre_px, tilt, seeing, defocus = values
        spectrum = samples.spectrum(defocus * samples.width_px, obstruction, seeing)
        return spectrum @ samples.waves(centre_px, tilt * TILT_SCATTER)

    return _solve(samples, model, (start[0], 0, 0, start[1] / samples.width_px))


def _fit_pair(
    samples: _Samples, centre_px: float, obstruction: float, most_defocus_px: float
) -> _Solution:
    star_px = samples.seeing.fwhm_px

    def model(values: Vector) -> Vector:
        middle_px, apart, ratio, seeing, defocus = values
        half_px = star_px * (PAIR_LEAST_FWHM + math.exp(min(apart, _REACH_WIDTHS))) / 2
        first, second = (samples.waves(middle_px + way * half_px) for way in (-1, 1))
        spectrum = samples.spectrum(most_defocus_px * math.tanh(defocus / 2), obstruction, seeing)
        return np.asarray(spectrum @ (first + PAIR_RATIO ** math.tanh(ratio) * second))

    # Two tracks' FWHM is their distance and one star's width.
    apart = math.log(max(samples.width_px / star_px - 1 - PAIR_LEAST_FWHM, 0.5))
    return _solve(samples, model, (centre_px, apart, 0, 0, 1))


def _solve(
    samples: _Samples, model: Callable[[Vector], Vector], start: tuple[float, ...]
) -> _Solution:
    """Fit a model whose first value, the centre, is free. The others have a unit normal prior."""
    fit = least_squares(
        lambda values: np.concatenate([samples.residuals(model(values)), values[1:]]),
        start,
        method="lm",
        ftol=1e-3,
        max_nfev=100,
    )
    # Laplace's method: the share of the prior that fits.
    curvature = fit.jac.T @ fit.jac
    narrowing = np.linalg.det(curvature) / curvature[0, 0] if curvature[0, 0] else 1.0
    log_likelihood = -fit.cost - math.log(max(narrowing, 1)) / 2
    return _Solution(fit.x, fit.fun[: len(samples.level)], log_likelihood)


def _excess_variance(samples: _Samples, residuals: Vector) -> float:
    """Return how many times the residuals' variance, summed over a star's width, exceeds noise."""
    run = max(round(samples.seeing.fwhm_px / samples.step_px), 1)
    sums = np.add.reduceat(residuals, np.arange(0, len(residuals), run))
    freedom = max(len(sums) - 3, 0)  # sky, flux and width were fitted
    return max((float(sums @ sums) / run + _STATED_FREEDOM) / (freedom + _STATED_FREEDOM), 1)
