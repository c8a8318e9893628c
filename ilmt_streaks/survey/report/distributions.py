"""The detections by brightness, size, direction and time of night, as counted."""

from itertools import pairwise
from typing import Any

import numpy as np

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.survey.completeness import octave_edges
from ilmt_streaks.survey.coverage import HOUR_S, Coverage
from ilmt_streaks.survey.tally import Tally

Histogram = list[dict[str, Any]]


def describe_distributions(
    tally: Tally, coverage: Coverage, longitude_deg: float
) -> dict[str, Histogram]:
    passages = tally.passages
    direction_deg = passages["position_angle_deg"] % 180
    cosine = np.cos(np.radians(passages["zenith_dec_deg"])) * np.sin(np.radians(direction_deg))
    magnitude, size_m, assumed = passages["magnitude"], passages["size_m"], passages["assumed"]
    return {
        "snr": _histogram(passages["snr"], octave_edges(passages["snr"], 2)),
        "magnitude": _histogram(magnitude, _even_edges(magnitude, 0.5), assumed),
        "size_m": _histogram(size_m, octave_edges(size_m, 2), assumed),
        "position_angle_deg": _histogram(direction_deg, np.arange(0.0, 181, 15)),
        "inclination_deg": _histogram(np.degrees(np.arccos(cosine)), np.arange(0.0, 91, 5)),
        "hours_from_midnight": _by_time(tally, coverage, longitude_deg),
    }


def _histogram(values: Floats, edges: Floats, assumed: Floats | None = None) -> Histogram:
    known = np.isfinite(values)
    if not known.any() or len(edges) < 2:
        return []
    columns = {"count": np.histogram(values[known], edges)[0]}
    if assumed is not None:
        columns["assumed_height"] = np.histogram(values[known & (assumed > 0)], edges)[0]
    return _bins(edges, columns)


def _by_time(tally: Tally, coverage: Coverage, longitude_deg: float) -> Histogram:
    """With the hours observed in each bin, without which a count says little."""

    def from_midnight(times_s: Floats) -> Floats:
        return (times_s / HOUR_S + longitude_deg / 15 + 12) % 24 - 12

    if not len(coverage.frames):
        return []
    frame_hours = from_midnight((coverage.start_s + coverage.stop_s) / 2)
    track_hours = from_midnight(tally.covered["time_s"])
    edges = _even_edges(np.r_[frame_hours, track_hours], 1.0)
    hours = np.histogram(frame_hours, edges, weights=coverage.hours)[0]
    return _bins(edges, {"count": np.histogram(track_hours, edges)[0], "hours": hours})


def _even_edges(values: Floats, step: float) -> Floats:
    steps = np.floor(values[np.isfinite(values)] / step)
    return step * np.arange(steps.min(), steps.max() + 2) if steps.size else steps


def _bins(edges: Floats, columns: dict[str, Any]) -> Histogram:
    return [
        {"from": start, "to": stop, **{name: column[i].item() for name, column in columns.items()}}
        for i, (start, stop) in enumerate(pairwise(edges.tolist()))
    ]
