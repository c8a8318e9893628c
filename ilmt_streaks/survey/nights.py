"""The survey night by night."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from ilmt_streaks.pipeline.geometry import site_of
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read import census
from ilmt_streaks.store.read.census import Records
from ilmt_streaks.survey import completeness
from ilmt_streaks.survey.correction import InjectedTracks
from ilmt_streaks.survey.coverage import Coverage, sunlit_hours
from ilmt_streaks.survey.false_alarms import expected_false

_NONE = np.empty(0, np.intp)


@dataclass(frozen=True)
class ObservedNight:
    """A night's clear frames. The middle one stands for their site, size and threshold."""

    coverage: Coverage
    typical: FrameResult


def observed_nights(connection: Connection, coverage: Coverage) -> dict[date, ObservedNight]:
    parts = {night: coverage[rows] for night, rows in _by_night(coverage.frames["night"]).items()}
    middles = {
        night: int(part.frames["id"][len(part.frames) // 2]) for night, part in parts.items()
    }
    typical = census.read_frames(connection, middles.values())
    return {night: ObservedNight(part, typical[middles[night]]) for night, part in parts.items()}


def total_false(nights: Sequence[ObservedNight], above_snr: float = 0.0) -> float:
    """The false detections that noise alone is expected to have given."""
    return sum(
        expected_false(night.typical, above_snr) * float(night.coverage.own_shares.sum())
        for night in nights
    )


def total_sunlit(
    nights: Sequence[ObservedNight], heights_km: Sequence[float]
) -> list[dict[str, Any]]:
    """The hours are null if no frame says where it was taken."""
    sited = [(night.coverage, site) for night in nights if (site := site_of(night.typical))]
    each_night = [sunlit_hours(coverage, site, heights_km) for coverage, site in sited]
    return [
        {
            "height_km": height_km,
            "hours": sum(hours[i] for hours in each_night) if sited or not nights else None,
        }
        for i, height_km in enumerate(heights_km)
    ]


def night_rows(
    totals: dict[date, tuple[int, int]],
    observed: dict[date, ObservedNight],
    passages: Records,
    injected: InjectedTracks,
) -> list[dict[str, Any]]:
    """The log of what was observed: a row for each night that has a frame."""
    passages_of, outcomes_of = _by_night(passages["night"]), _by_night(injected.nights)
    return [
        {
            "night": night.isoformat(),
            "frames": frames,
            "failed": failed,
            "hours": float(observed[night].coverage.hours.sum()) if night in observed else 0.0,
            "detections": len(passages_of.get(night, _NONE)),
            **completeness.describe_limit(injected.outcomes[outcomes_of.get(night, _NONE)]),
        }
        for night, (frames, failed) in totals.items()
    ]


def _by_night(nights: Floats) -> dict[date, NDArray[np.intp]]:
    order = np.argsort(nights, kind="stable")
    days, starts = np.unique(nights[order], return_index=True)
    return dict(zip(map(census.night_from_days, days), np.split(order, starts)[1:], strict=True))
