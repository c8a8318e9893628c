"""The S/N at which half the injected tracks are found, with its interval."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import expit, softmax

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records

TAILS = (0.025, 0.975)  # of a 95% interval
MIN_TRACKS = 20  # with fewer, the limit is uncertain by a third
GOOD_RATIO = 1.3  # of an interval's ends; a clear night's own tracks just give it
POOLED_NIGHTS = (0, 1, 2, 4, 8, 16, 32)  # each way; beyond a month, the season has changed
_LOG_STEP = 0.04  # well under the width of the steepest curve's rise
_LOG_SNRS = np.arange(math.log(2), math.log(1000), _LOG_STEP)
# The curves: logistic in log S/N, from as steep as noise alone makes it to a hazy night's.
_WIDTHS = np.geomspace(0.05, 0.4, 6)
# Masks and vetting lose some tracks however bright. The steps are the prior: mostly, few are lost.
_CEILINGS = 1 - np.geomspace(0.005, 0.45, 9)


@dataclass(frozen=True)
class Limit:
    snr: float
    low: float
    high: float
    tracks: int
    nights: int

    @property
    def is_good(self) -> bool:
        return self.high <= GOOD_RATIO * self.low


def pooled_limit(outcomes: Records, first: float, last: float) -> Limit | None:
    """Return the limit of these nights, with as many neighbours within a month as make it good.

    `outcomes` are in order of `night`. None if they are too few, or all on one side of the limit.
    """
    limit = None
    for reach in POOLED_NIGHTS:
        start, stop = np.searchsorted(outcomes["night"], [first - reach, last + reach + 0.5])
        limit = _fit(outcomes[start:stop])
        if limit and limit.is_good:
            break
    return limit


def _fit(outcomes: Records) -> Limit | None:
    """Return the median and the 95% interval of the limit, over all the curves that may fit."""
    if len(outcomes) < MIN_TRACKS:
        return None
    log_snrs, found = np.log(outcomes["snr"]), np.isfinite(outcomes["found_snr"])
    bins = np.digitize(log_snrs, _LOG_SNRS[1:] - _LOG_STEP / 2) + len(_LOG_SNRS) * found
    counts = np.bincount(bins, minlength=2 * len(_LOG_SNRS))
    posterior = softmax(_log_chances() @ counts).sum(axis=(1, 2))
    below = np.r_[0, np.cumsum(posterior)]
    edges = np.r_[_LOG_SNRS, _LOG_SNRS[-1] + _LOG_STEP] - _LOG_STEP / 2
    low, middle, high = np.interp([TAILS[0], 0.5, TAILS[1]], below, edges)
    if not log_snrs.min() < middle < log_snrs.max():
        return None
    snr, low, high = (round(math.exp(each), 1) for each in (middle, low, high))
    return Limit(snr, low, high, len(outcomes), len(np.unique(outcomes["night"])))


@cache
def _log_chances() -> Floats:
    """Return the log chances of a miss at each S/N, and then of a find, for every curve.

    The shape is (limits, widths, ceilings, outcomes).
    """
    limit, width, ceiling, log_snr = np.ix_(_LOG_SNRS, _WIDTHS, _CEILINGS, _LOG_SNRS)
    found = ceiling * expit((log_snr - limit) / width - np.log(2 * ceiling - 1))
    # However faint, a track may be found by lying along another line.
    return np.asarray(np.log(np.concatenate([1 - found, np.maximum(found, 1e-3)], axis=-1)))
