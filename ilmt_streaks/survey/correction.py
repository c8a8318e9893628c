"""From the tracks measured above a limit to the tracks that truly were above it.

Some are missed, some lose S/N to masked stars, and noise lifts others from below the limit, where
there are more. The injected tracks show all three, once they are weighted like the population.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records
from ilmt_streaks.survey.coverage import Coverage
from ilmt_streaks.survey.limit import MIN_TRACKS

_STRATA = np.array([0.5, 1.0, 1.7, 4.0, math.inf])  # in limits; nothing is lifted from lower
_SLOPE_REACH = 3.0  # limits; how brighter tracks are distributed does not matter
_SLOPES = np.linspace(0.1, 3.5, 18)  # from nearly flat to far steeper than uniform space (1.5)
_PRIOR_TRACKS, _PRIOR_SLOPE = 3, 1.0  # decides only when there are hardly any tracks
_LEAST_STEP = 0.002  # in mean brightness between two of the slopes; a tenth of the usual


@dataclass(frozen=True)
class InjectedTracks:
    """The tracks that were injected into frames of the coverage: a sample of its hours."""

    outcomes: Records
    """The injected tracks, in order of night."""
    hours: Floats
    """The hours that each track stands for. A night's are shared among its sampled frames."""
    sampled_share: float | None
    """The share of all hours that lies in nights with injected tracks."""

    @classmethod
    def of(cls, outcomes: Records, coverage: Coverage) -> "InjectedTracks":
        outcomes = outcomes[np.argsort(outcomes["night"], kind="stable")]
        frame_hours = np.r_[coverage.hours * ~coverage.repeats(), 0]
        index = coverage.index_of(outcomes["search_id"])
        useful = frame_hours[index] > 0
        outcomes, index = outcomes[useful], index[useful]
        own_hours = frame_hours[index] / np.bincount(index)[index]
        _, night_of_frame = np.unique(coverage.frames["night"], return_inverse=True)
        night_hours, night = np.bincount(night_of_frame, frame_hours[:-1]), night_of_frame[index]
        hours = own_hours * night_hours[night] / np.bincount(night, own_hours)[night]
        total = frame_hours.sum()
        share = round(float(hours.sum() / total), 6) if total else None
        return cls(outcomes, hours, share)


@dataclass(frozen=True)
class Efficiency:
    """Detections measured above the limit, for each track that is truly above it."""

    value: float
    err: float
    slope: float
    """The population's counts above an S/N fall as that S/N to the power of minus this."""
    faint: float
    """The ratio that `value` gives, but for the tracks below four times the limit."""
    bright: float
    """The ratio that `value` gives, but for the brighter tracks."""

    def at(self, limits: Floats) -> Floats:
        """Return the efficiency for tracks whose S/N is these multiples of the limit."""
        return np.where(limits < _STRATA[-2], self.faint, self.bright)


@dataclass(frozen=True)
class _Trials:
    """Injected tracks, with their S/N in limits."""

    true: Floats
    counted: NDArray[np.bool_]
    """Whether each was found, and measured above the limit."""
    brightness: Floats
    """Each counted track's `_brightness`, and 0 for the others."""
    hours: Floats
    stratum: NDArray[np.intp]
    frame: NDArray[np.intp]

    def weights(self, slope: float) -> Floats:
        """Return the tracks that each stands for, in a population with one above the limit."""
        # S/N is injected evenly in its logarithm. The brightest stand for all that lie beyond.
        within = self.hours * np.minimum(self.true, _STRATA[-2]) ** -slope
        scales = -np.diff(_STRATA**-slope) / np.bincount(self.stratum, within)
        return np.asarray(within * scales[self.stratum])

    def expect(self, slope: float) -> tuple[float, float]:
        """Return the efficiency, and the mean brightness of the tracks that are counted."""
        weights = self.weights(slope)
        efficiency = float(weights @ self.counted)
        return efficiency, float(weights @ self.brightness) / efficiency

    @property
    def bright(self) -> NDArray[np.bool_]:
        return np.asarray(self.true >= _STRATA[-2])

    def ratio(self, slope: float, part: NDArray[np.bool_]) -> float:
        """Return the tracks of this part that are counted, for each that is above the limit."""
        weights = self.weights(slope) * part
        return float(weights @ self.counted / (weights @ (self.true >= 1)))

    def variance(self, slope: float, values: Floats) -> float:
        """Return the variance of the values' weighted sum.

        A frame's tracks share one sky, so the scatter between frames is taken if it is larger.
        """
        weights = self.weights(slope)
        totals, tracks = np.bincount(self.stratum, weights), np.bincount(self.stratum)
        means = np.bincount(self.stratum, weights * values) / totals
        residuals = weights * (values - means[self.stratum])
        by_frame = np.bincount(self.frame, residuals)
        scatter = by_frame @ by_frame * len(by_frame) / max(len(by_frame) - 1, 1)
        floor = np.sum((totals / (tracks + 1)) ** 2) / 2  # as if half a track had fared otherwise
        return float(max(residuals @ residuals, scatter) + floor)


def measure_efficiency(
    injected: InjectedTracks, snrs: Floats, members: Floats, limit_snr: float
) -> Efficiency | None:
    """Return the efficiency, or None if too few tracks were injected round the limit.

    `snrs` are of the detections above it, and `members` their chances of being of the same kind.
    """
    trials = _trials(injected, limit_snr)
    all_strata = np.unique(trials.stratum).size == len(_STRATA) - 1
    if len(injected.outcomes) < MIN_TRACKS or not all_strata or not trials.counted.any():
        return None
    count = float(members.sum())
    detected = float(members @ _brightness(snrs / limit_snr)) / count if count else 0.0
    slope, data_weight, sensitivity = _fit_slope(trials, detected, count)
    value, mean = trials.expect(slope)
    # Chance moves the mean brightness on both sides of the fit, so the slope, so the efficiency.
    effects = trials.counted * (1 - data_weight * sensitivity * (trials.brightness - mean) / value)
    mean_variance = trials.brightness[trials.counted].var() / (count + _PRIOR_TRACKS)
    variance = trials.variance(slope, effects) + sensitivity**2 * mean_variance
    faint, bright = (trials.ratio(slope, part) or value for part in (~trials.bright, trials.bright))
    return Efficiency(value, math.sqrt(variance), slope, faint, bright)


def _fit_slope(trials: _Trials, detected: float, count: float) -> tuple[float, float, float]:
    """Return the slope at which the injected tracks that count are as bright as the detections.

    A fit to the detections alone would be too flat: the faintest are the most often missed.
    Also gives the data's weight against the prior, and d(efficiency) / d(mean brightness).
    """
    efficiencies, means = np.transpose([trials.expect(slope) for slope in _SLOPES])
    # The comparison is only as good as the smaller of its two sides.
    tracks = count / (1 + count / np.count_nonzero(trials.counted))
    data_weight, usual = tracks / (tracks + _PRIOR_TRACKS), np.interp(_PRIOR_SLOPE, _SLOPES, means)
    mean = usual + data_weight * (detected - usual)
    slope = float(np.interp(-mean, -np.minimum.accumulate(means), _SLOPES))
    rise, step = (float(np.interp(slope, _SLOPES, np.gradient(y))) for y in (efficiencies, means))
    return slope, float(data_weight), rise / min(step, -_LEAST_STEP)


def _trials(injected: InjectedTracks, limit_snr: float) -> _Trials:
    kept = injected.outcomes["snr"] / limit_snr >= _STRATA[0]
    outcomes = injected.outcomes[kept]
    true, measured = outcomes["snr"] / limit_snr, outcomes["found_snr"] / limit_snr
    return _Trials(
        true=true,
        counted=measured >= 1,
        brightness=_brightness(np.fmax(measured, 1)),
        hours=injected.hours[kept],
        stratum=np.digitize(true, _STRATA) - 1,
        frame=np.unique(outcomes["search_id"], return_inverse=True)[1],
    )


def _brightness(limits: Floats) -> Floats:
    """Return the logarithm of the S/N, whose mean is all that tells a power law's slope."""
    return np.log(np.minimum(limits, _SLOPE_REACH))
