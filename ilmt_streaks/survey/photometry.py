"""What the zero points tell of the survey: cloud, depth, and rates against magnitude."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records, night_from_days
from ilmt_streaks.survey.coverage import Coverage
from ilmt_streaks.survey.rates import Passages, plain_rates
from ilmt_streaks.survey.tally import Tally

CLEAR_WITHIN_NIGHTS = 30  # long enough to hold a clear night, and short against a mirror's ageing
CLEAR_PERCENTILE = 90  # the very best zero point is a clear sky's plus its error
MARGIN_MAG = 0.75  # twice the threshold's S/N, where nearly every track is found
STEP_MAG = 0.5
_MAX_STEPS = 24  # brighter than this above the limit, everything is in the first


@dataclass(frozen=True)
class Depths:
    """For each frame of the coverage; NaN where it is not known."""

    coverage: Coverage
    extinction_mag: Floats
    limiting_magnitude: Floats

    @classmethod
    def of(cls, coverage: Coverage, calibrated: Records) -> "Depths":
        """Return the depths. `calibrated` should reach `CLEAR_WITHIN_NIGHTS` beyond them."""
        index = coverage.index_of(calibrated["id"])
        values = np.full((2, len(coverage.frames)), np.nan)
        both = np.stack([_extinction_mag(calibrated), calibrated["limiting_magnitude"]])
        values[:, index[index >= 0]] = both[:, index >= 0]
        return cls(coverage, *values)

    def medians(self, which: Any = slice(None)) -> dict[str, float | None]:
        return {
            "extinction_mag": _median(self.extinction_mag[which]),
            "limiting_magnitude": _median(self.limiting_magnitude[which]),
        }

    def by_night(self) -> dict[str, dict[str, float | None]]:
        nights = self.coverage.frames["night"]
        order = np.argsort(nights, kind="stable")
        days, starts = np.unique(nights[order], return_index=True)
        return {
            night_from_days(day).isoformat(): self.medians(rows)
            for day, rows in zip(days, np.split(order, starts)[1:], strict=True)
        }


def describe_photometry(depths: Depths, tally: Tally) -> dict[str, Any]:
    """Return the median extinction and limit, the hours at each value, and the rates."""
    hours = depths.coverage.hours
    return {
        "frames": int(np.isfinite(depths.extinction_mag).sum()),
        **depths.medians(),
        "hours_by_extinction": _hours_by(depths.extinction_mag, hours, 0.1),
        "hours_by_limit": _hours_by(depths.limiting_magnitude, hours, 0.25),
        "brighter_than": _rates_by_magnitude(depths, tally),
    }


def _extinction_mag(frames: Records) -> Floats:
    """Return how far each zero point is below a clear sky's, for the same telescope and band."""
    extinction = np.full(len(frames), np.nan)
    measured = np.flatnonzero(np.isfinite(frames["zero_point"]))
    measured = measured[np.argsort(frames["night"][measured], kind="stable")]
    for setup in np.unique(frames["setup"][measured]):
        rows = measured[frames["setup"][measured] == setup]
        nights, zero_points = frames["night"][rows], frames["zero_point"][rows]
        for night in np.unique(nights):
            steps = np.array([-CLEAR_WITHIN_NIGHTS, 0, 1, CLEAR_WITHIN_NIGHTS + 1])
            earliest, first, stop, latest = np.searchsorted(nights, night + steps - 0.5)
            clear = np.percentile(zero_points[earliest:latest], CLEAR_PERCENTILE, method="higher")
            extinction[rows[first:stop]] = np.maximum(clear - zero_points[first:stop], 0)
    return extinction


def _rates_by_magnitude(depths: Depths, tally: Tally) -> list[dict[str, Any]]:
    """Return the rate brighter than each magnitude, in only the frames that reach it."""
    reach = depths.limiting_magnitude - MARGIN_MAG
    magnitudes = tally.passages["magnitude"][tally.frame_index >= 0]
    passages = tally.covered("orbital")
    if not np.isfinite(reach).any():
        return []
    last = math.floor(np.nanmax(reach) / STEP_MAG)
    brightest = np.nanmin(magnitudes[passages.chance > 0], initial=last * STEP_MAG)
    rows = []
    for step in range(max(math.ceil(brightest / STEP_MAG), last - _MAX_STEPS), last + 1):
        deep = reach >= step * STEP_MAG
        seen = passages[deep[passages.frame_index] & (magnitudes <= step * STEP_MAG)]
        within = Passages(seen.snr, (np.cumsum(deep) - 1)[seen.frame_index], seen.chance)
        coverage = depths.coverage[deep]
        row = {"magnitude": step * STEP_MAG, "hours": float(coverage.hours.sum())}
        rows.append(row | plain_rates(within, coverage))
    return rows


def _hours_by(values: Floats, hours: Floats, step: float) -> list[dict[str, float]]:
    known = np.isfinite(values)
    steps, index = np.unique(np.floor(values[known] / step + 1e-9), return_inverse=True)
    return [
        {"from": round(each * step, 2), "to": round((each + 1) * step, 2), "hours": total}
        for each, total in zip(
            steps.tolist(), np.bincount(index, hours[known]).tolist(), strict=True
        )
    ]


def _median(values: Floats) -> float | None:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else None
