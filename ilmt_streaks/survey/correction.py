"""From the tracks measured above a limit to the tracks that truly were above it.

Some are missed, some lose S/N to masked stars, and noise lifts others from below the limit, where
there are more. The injected tracks show all three, once they are weighted like the population.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.census import Records
from ilmt_streaks.survey.completeness import MIN_TRACKS

_STRATA = (0.6, 1.0, 1.4, 2.2, math.inf)  # in limits; noise lifts nothing from below the first
_SLOPE_REACH = 3.0  # limits; how brighter tracks are distributed does not matter
_PRIOR_TRACKS, _PRIOR_SLOPE = 3, 1.0  # decides only when there are hardly any detections


@dataclass(frozen=True)
class Efficiency:
    """Detections measured above the limit, for each track that is truly above it."""

    value: float
    err: float
    slope: float
    """Of the population: N(>S/N) goes as S/N to the power of minus this."""


def measure_efficiency(outcomes: Records, snrs: Floats, limit_snr: float) -> Efficiency | None:
    """`snrs` are the detections'. None if the injected tracks are too few round the limit."""
    if len(outcomes) < MIN_TRACKS:
        return None
    slope = _slope(snrs[snrs >= limit_snr] / limit_snr)
    ratios, counted = outcomes["snr"] / limit_snr, outcomes["found_snr"] >= limit_snr
    value = variance = 0.0
    for low, high in pairwise(_STRATA):
        inside = (ratios >= low) & (ratios < high)
        if not inside.any():
            return None
        # S/N is injected evenly in its logarithm. The brightest stand for all that lie beyond.
        weights = ratios[inside] ** -slope if high < math.inf else np.ones(inside.sum())
        found, found_variance = _weighted_share(counted[inside], weights)
        population = low**-slope - high**-slope
        value += population * found
        variance += population**2 * found_variance
    return Efficiency(value, math.sqrt(variance), slope) if value else None


def _slope(ratios: Floats) -> float:
    """The most likely power law, with the bright tracks known only to be beyond the reach."""
    log_sum = np.log(np.minimum(ratios, _SLOPE_REACH)).sum() + _PRIOR_TRACKS / _PRIOR_SLOPE
    return float((np.count_nonzero(ratios < _SLOPE_REACH) + _PRIOR_TRACKS) / log_sum)


def _weighted_share(hits: Floats, weights: Floats) -> tuple[float, float]:
    """The variance has half a hit and half a miss added, so that it is never zero."""
    found, tracks = (
        float(np.average(hits, weights=weights)),
        weights.sum() ** 2 / (weights @ weights),
    )
    tempered = (found * tracks + 0.5) / (tracks + 1)
    return found, float(tempered * (1 - tempered) / tracks)
