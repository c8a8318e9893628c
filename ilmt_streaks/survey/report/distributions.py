"""The orbital objects by brightness, size, direction and time of night, as counted."""

from itertools import pairwise
from typing import Any

import numpy as np

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records
from ilmt_streaks.survey.completeness import octave_edges
from ilmt_streaks.survey.coverage import HOUR_S, Coverage
from ilmt_streaks.survey.tally import Tally

Histogram = list[dict[str, Any]]


def describe_distributions(tally: Tally, coverage: Coverage) -> dict[str, Histogram]:
    possible = tally.orbital > 0
    passages, weights = tally.passages[possible], tally.orbital[possible]
    direction_deg = passages["position_angle_deg"] % 180
    cosine = np.cos(np.radians(passages["zenith_dec_deg"])) * np.sin(np.radians(direction_deg))
    magnitude, size_m, assumed = passages["magnitude"], passages["size_m"], passages["assumed"]

    def histogram(values: Floats, edges: Floats, **parts: Floats) -> Histogram:
        known = np.isfinite(values)
        if not known.any() or len(edges) < 2:
            return []
        columns = {
            name: _counts(values[known], edges, (weights * part)[known])
            for name, part in {"count": np.ones(1), **parts}.items()
        }
        return _bins(edges, columns)

    return {
        "snr": histogram(passages["snr"], octave_edges(passages["snr"], 2)),
        "magnitude": histogram(magnitude, _even_edges(magnitude, 0.5), assumed_height=assumed),
        "size_m": histogram(size_m, octave_edges(size_m, 2), assumed_height=assumed),
        "position_angle_deg": histogram(direction_deg, np.arange(0.0, 181, 15)),
        "inclination_deg": histogram(np.degrees(np.arccos(cosine)), np.arange(0.0, 91, 5)),
        "hours_from_midnight": _by_time(tally, coverage),
    }


def _by_time(tally: Tally, coverage: Coverage) -> Histogram:
    """At each frame's own site, with the hours observed, without which a count says little."""

    def from_midnight(times_s: Floats, frames: Records) -> Floats:
        return np.asarray((times_s / HOUR_S + frames["longitude_deg"] / 15 + 12) % 24 - 12)

    covered = tally.frame_index >= 0
    frame_hours = from_midnight((coverage.start_s + coverage.stop_s) / 2, coverage.frames)
    track_hours = from_midnight(
        tally.passages["time_s"][covered], coverage.frames[tally.frame_index[covered]]
    )
    edges = _even_edges(np.r_[frame_hours, track_hours], 1.0)
    if not edges.size:
        return []
    hours = np.histogram(frame_hours, edges, weights=coverage.hours)[0].tolist()
    counts = _counts(track_hours, edges, tally.orbital[covered])
    return _bins(edges, {"count": counts, "hours": hours})


def _counts(values: Floats, edges: Floats, weights: Floats) -> list[float]:
    """Whole numbers, unless a passage of unknown kind is among them."""
    sums = np.histogram(values, edges, weights=weights)[0].round(3).tolist()
    return [int(each) if each.is_integer() else each for each in sums]


def _even_edges(values: Floats, step: float) -> Floats:
    steps = np.floor(values[np.isfinite(values)] / step)
    return step * np.arange(steps.min(), steps.max() + 2) if steps.size else steps


def _bins(edges: Floats, columns: dict[str, Any]) -> Histogram:
    return [
        {"from": start, "to": stop, **{name: column[i] for name, column in columns.items()}}
        for i, (start, stop) in enumerate(pairwise(edges.tolist()))
    ]
