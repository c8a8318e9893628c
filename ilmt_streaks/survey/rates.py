"""Counts and rates of one kind of object, each with its 95% interval."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.survey.correction import Efficiency, InjectedTracks, measure_efficiency
from ilmt_streaks.survey.coverage import Coverage
from ilmt_streaks.survey.limit import TAILS
from ilmt_streaks.survey.mixture import Interval, Mixture


@dataclass(frozen=True)
class Passages:
    """Those in the coverage."""

    snr: Floats
    frame_index: NDArray[np.intp]
    chance: Floats
    """Each one's chance of being of the kind whose rate is wanted, as `mixture` defines it."""

    def __getitem__(self, which: NDArray[np.bool_]) -> "Passages":
        return Passages(self.snr[which], self.frame_index[which], self.chance[which])


def describe_rates(
    passages: Passages,
    coverage: Coverage,
    samples: list[InjectedTracks],
    limit_snr: float | None,
    expected_false: float,
) -> dict[str, Any]:
    """Return the rates of all the passages, of those above the limit, and the corrected ones.

    The efficiency comes from the first of the `samples` that has enough tracks.
    """
    rates = dict.fromkeys(["raw", "corrected", "efficiency"]) | {
        "all": plain_rates(passages, coverage)
    }
    if limit_snr is None:
        return rates
    above = passages[passages.snr >= limit_snr]
    rates["raw"] = plain_rates(above, coverage)
    members = Mixture.of(above.chance).members
    measured = (measure_efficiency(each, above.snr, members, limit_snr) for each in samples)
    if efficiency := next(filter(None, measured), None):
        rates["efficiency"] = asdict(efficiency)
        rates["corrected"] = plain_rates(
            above, coverage, lambda count: corrected(count, efficiency, expected_false)
        )
    return rates


def corrected(count: Interval, efficiency: Efficiency, expected_false: float) -> Interval:
    """Return a count divided by the efficiency, with the efficiency's error in its interval.

    False detections only lower the interval's foot, because their number is not measured.
    """
    spread = float(ndtri(TAILS[1])) * efficiency.err / efficiency.value
    value, low, high = count["value"], count["low"], count["high"]
    if low and value:
        low = value / math.exp(math.hypot(math.log(value / low), spread))
    if value >= 1:
        high = value * math.exp(math.hypot(math.log(high / value), spread))
    ends = {"value": value, "low": max(low - expected_false, 0), "high": high}
    return {name: each / efficiency.value for name, each in ends.items()}


def plain_rates(
    passages: Passages, coverage: Coverage, correct: Callable[[Interval], Interval] = dict
) -> dict[str, Any]:
    """Return the count and its rates. A rate that needs a scale leaves out frames without one."""
    count = correct(Mixture.of(passages.chance).interval())
    rates: dict[str, Any] = {"count": count}
    for name, exposure in coverage.exposures().items():
        known, total = np.isfinite(exposure[passages.frame_index]), float(np.nansum(exposure))
        part = count if known.all() else correct(Mixture.of(passages.chance[known]).interval())
        rates[f"per_{name}"] = {end: each / total for end, each in part.items()} if total else None
    return rates
