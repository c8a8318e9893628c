"""Counts and rates, each with its 95% interval."""

import math
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtri

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.survey.completeness import TAILS
from ilmt_streaks.survey.correction import Efficiency
from ilmt_streaks.survey.coverage import Coverage

Interval = dict[str, float]


def poisson(count: int) -> Interval:
    """The exact (Garwood) interval."""
    low = float(gammaincinv(count, TAILS[0])) if count else 0.0
    return {"value": count, "low": low, "high": float(gammaincinv(count + 1, TAILS[1]))}


def corrected(count: int, efficiency: Efficiency, expected_false: float) -> Interval:
    """False detections only lower the interval's foot: their number is a model's, not measured."""
    raw = poisson(count)
    spread = float(ndtri(TAILS[1])) * efficiency.err / efficiency.value
    low, high = 0.0, raw["high"]
    if count:
        low = count / math.exp(math.hypot(math.log(count / raw["low"]), spread))
        high = count * math.exp(math.hypot(math.log(raw["high"] / count), spread))
    ends = {"value": count, "low": max(low - expected_false, 0), "high": high}
    return {name: value / efficiency.value for name, value in ends.items()}


def raw_rates(coverage: Coverage, per_frame: Floats) -> dict[str, Any]:
    """`per_frame` has the number of detections in each frame of the coverage."""
    return {"count": poisson(int(per_frame.sum()))} | {
        f"per_{name}": _rate(poisson(_count(per_frame, exposure)), exposure)
        for name, exposure in coverage.exposures(masks_left_out=True).items()
    }


def corrected_rates(
    coverage: Coverage, per_frame: Floats, efficiency: Efficiency, expected_false: float
) -> dict[str, Any]:
    """Masks stay in the divisor: the injected tracks fell on them too, and have paid for them."""
    return {"count": corrected(int(per_frame.sum()), efficiency, expected_false)} | {
        f"per_{name}": _rate(
            corrected(_count(per_frame, exposure), efficiency, expected_false), exposure
        )
        for name, exposure in coverage.exposures(masks_left_out=False).items()
    }


def _count(per_frame: Floats, exposure: Floats) -> int:
    return int(per_frame[np.isfinite(exposure)].sum())


def _rate(count: Interval, exposure: Floats) -> Interval | None:
    total = float(np.nansum(exposure))
    return {name: value / total for name, value in count.items()} if total else None
