"""The survey night by night."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read import census
from ilmt_streaks.store.read.census import FrameTotals, Records
from ilmt_streaks.survey import completeness
from ilmt_streaks.survey.coverage import Coverage, site_keys
from ilmt_streaks.survey.false_alarms import expected_false
from ilmt_streaks.survey.limit import pooled_limit
from ilmt_streaks.survey.tally import count_kinds

_NONE = np.empty(0, np.intp)


@dataclass(frozen=True)
class ObservedNight:
    """A night's clear frames at one site. The middle one stands for their size and threshold."""

    coverage: Coverage
    typical: FrameResult


def observed_nights(connection: Connection, coverage: Coverage) -> list[ObservedNight]:
    sites = site_keys(coverage.frames)
    parts = [
        coverage[rows[sites[rows] == site]]
        for rows in _by_night(coverage.frames["night"]).values()
        for site in np.unique(sites[rows])
    ]
    middles = [int(part.frames["id"][len(part.frames) // 2]) for part in parts]
    typical = census.read_frames(connection, middles)
    return [ObservedNight(part, typical[each]) for part, each in zip(parts, middles, strict=True)]


def total_false(nights: Sequence[ObservedNight], above_snr: float = 0.0) -> float:
    """Return the false detections that noise alone is expected to have given."""
    return sum(
        expected_false(night.typical, above_snr) * float(night.coverage.own_shares.sum())
        for night in nights
    )


def night_rows(
    totals: dict[date, FrameTotals],
    coverage: Coverage,
    passages: Records,
    outcomes: Records,
    crossing_ratio: float,
) -> list[dict[str, Any]]:
    """Return the log of what was observed, with a row for each night that has a frame.

    `outcomes` are in order of night, and may be of other nights too.
    """
    frames_of, passages_of, outcomes_of = (
        _by_night(each["night"]) for each in (coverage.frames, passages, outcomes)
    )
    hours, rows = coverage.hours, []
    for night, total in totals.items():
        clear, found = frames_of.get(night, _NONE), passages[passages_of.get(night, _NONE)]
        days = coverage.frames["night"][clear[:1]].tolist()
        limit = pooled_limit(outcomes, days[0], days[0]) if days else None
        rows.append(
            {"night": night.isoformat(), **total._asdict(), "hours": float(hours[clear].sum())}
            | {"detections": len(found), **count_kinds(found)}
            | completeness.describe_limit(
                outcomes[outcomes_of.get(night, _NONE)], limit, crossing_ratio
            )
        )
    return rows


def _by_night(nights: Floats) -> dict[date, NDArray[np.intp]]:
    order = np.argsort(nights, kind="stable")
    days, starts = np.unique(nights[order], return_index=True)
    return dict(zip(map(census.night_from_days, days), np.split(order, starts)[1:], strict=True))
