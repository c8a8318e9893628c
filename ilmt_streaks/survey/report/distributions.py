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
_MOST_POINTS = 3000  # more would only darken the plot


def describe_distributions(tally: Tally, coverage: Coverage) -> dict[str, Histogram]:
    """Return histograms of the passages, in which each counts by its chance of being in orbit."""
    possible = tally.orbital > 0
    passages, weights = tally.passages[possible], tally.orbital[possible]
    direction_deg = passages["position_angle_deg"] % 180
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
        "inclination_deg": histogram(passages["inclination_deg"], np.arange(0.0, 181, 5)),
        "hours_from_midnight": _by_time(tally, coverage),
    }


def describe_orbits(tally: Tally) -> dict[str, list[tuple[float, float]]]:
    """Return the inclination and the height of the orbital passages, by what gave the height.

    Where nothing did, the height is the lower end of its interval. Of many, a sample is given.
    """
    passages = tally.passages[
        (tally.orbital > 0.5) & np.isfinite(tally.passages["inclination_deg"])
    ]
    passages = passages[:: len(passages) // _MOST_POINTS + 1]
    has_height = np.isfinite(passages["height_km"])
    heights_km = np.where(has_height, passages["height_km"], passages["height_min_km"])
    points = np.transpose([passages["inclination_deg"], heights_km]).round(1)
    sources = {
        "catalogued": has_height & (passages["has_orbit"] == 1),
        "measured": has_height & (passages["has_orbit"] == 0),
        "at_least": ~has_height & np.isfinite(heights_km),
    }
    return {name: points[chosen].tolist() for name, chosen in sources.items()}


def _by_time(tally: Tally, coverage: Coverage) -> Histogram:
    """Return the counts and the hours observed, by the local time at each frame's own site."""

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
    """Return each bin's count, which is whole unless a passage of unknown kind is in it."""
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
