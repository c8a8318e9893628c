"""The catalogued objects that crossed the field in sunlight, and whether they were seen."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from sqlalchemy import Connection

from ilmt_streaks.detection.results import NO_STARS
from ilmt_streaks.pipeline.derive.brightness import faintest_magnitude
from ilmt_streaks.pipeline.geometry import utc
from ilmt_streaks.pipeline.predictions import PredictedPass, predict_passes
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.store import orbits
from ilmt_streaks.store.read import census
from ilmt_streaks.store.read.queries import Span, list_detections, plain
from ilmt_streaks.survey.completeness import share
from ilmt_streaks.survey.coverage import Coverage

Row = dict[str, Any]
FIELDS = (
    *("utc", "norad_id", "cospar_id", "object_name", "range_km", "rate_deg_s", "length_deg"),
    *("well_inside", "seen", "detection_id", "snr", "magnitude", "limit_magnitude", "filter"),
)
Progress = Callable[[Sequence[Any]], Iterable[Any]]
_SAME_PASS = timedelta(minutes=10)  # wider than any track's window, and far short of an orbit


class PassList:
    """The sunlit passes over some clear frames, in order of time. Iterate over it once."""

    def __init__(
        self,
        connection: Connection,
        coverage: Coverage,
        settings: PipelineSettings,
        progress: Progress = iter,
    ) -> None:
        self._connection, self._settings, self._progress = connection, settings, progress
        self._coverage = coverage[~coverage.repeats()]
        self.frames = 0
        """The frames so far that had a position, a site and fresh elements."""

    @classmethod
    def of_nights(
        cls,
        connection: Connection,
        first: date | None,
        last: date | None,
        settings: PipelineSettings,
        progress: Progress,
    ) -> "PassList":
        """Return the passes from one night to another. Where one is None, the range is open."""
        nights = census.Nights(first or date.min, last or date.max)
        coverage = Coverage.of(census.read_searches(connection, nights, NO_STARS))
        return cls(connection, coverage, settings, progress)

    @property
    def hindrance(self) -> str:
        """Return why no frame had passes predicted, in words that follow "as"."""
        if not orbits.revision(self._connection):
            return "there is no catalogue"
        return "no clear frame has a position, a site, a sure time and fresh elements"

    def __iter__(self) -> Iterator[Row]:
        latest: dict[int, datetime] = {}
        for frame, predicted in self._predicted():
            earlier = latest.get(predicted.norad_id)
            latest[predicted.norad_id] = predicted.utc
            # Frames that overlap in time predict the same pass.
            if earlier is None or abs(predicted.utc - earlier) > _SAME_PASS:
                yield self._row(frame, predicted)

    def _predicted(self) -> Iterator[tuple[FrameResult, PredictedPass]]:
        @lru_cache(maxsize=1)
        def catalogue_on(day: date) -> Catalogue:
            return Catalogue(orbits.records_for(self._connection, day))

        if not orbits.revision(self._connection):
            return
        max_age_days = self._settings.identification.max_age_days
        for search_id, time in self._progress(self._coverage.frames[["id", "middle_s"]].tolist()):
            [frame] = census.read_frames(self._connection, [search_id]).values()
            if not frame.footprint_deg or frame.latitude_deg is None or frame.scan_doubt:
                continue
            catalogue = catalogue_on(utc(time).date())
            if catalogue.select(time, max_age_days).indices.size:
                self.frames += 1
                passes = predict_passes(frame, self._settings, catalogue)
                yield from ((frame, each) for each in passes if each.sunlit)

    def _row(self, frame: FrameResult, predicted: PredictedPass) -> Row:
        found = self._detection(predicted)
        limit = faintest_magnitude(
            frame,
            self._settings.photometry,
            range_km=predicted.range_km,
            rate_deg_s=predicted.rate_deg_s,
            length_deg=predicted.length_deg,
        )
        row = asdict(predicted) | {name: found.get(name) for name in ("snr", "magnitude")}
        row |= {"seen": bool(found), "detection_id": found.get("id")}
        row |= {"limit_magnitude": limit, "filter": frame.filter}
        return {name: plain(row[name]) for name in FIELDS}

    def _detection(self, predicted: PredictedPass) -> Row:
        """Return the strongest detection that names the object, even as one of its candidates."""
        span = Span(since=predicted.utc - _SAME_PASS, until=predicted.utc + _SAME_PASS)
        naming = [
            row
            for row in list_detections(self._connection, span)
            if row["verdict"] != "artefact" and predicted.norad_id in _objects_named(row)
        ]
        return max(naming, key=lambda row: row["snr"], default={})


def _objects_named(detection: Row) -> set[int | None]:
    return {detection["norad_id"], *(each["norad_id"] for each in detection["candidates"] or ())}


def describe_passes(
    connection: Connection, coverage: Coverage, settings: PipelineSettings, max_frames: int
) -> Row:
    """Return the report's section on predicted passes. Its `reason` says why there are none.

    Of a period with more than `max_frames` frames, a few evenly spread nights are taken.
    """
    empty = dict.fromkeys(["reason", "sunlit", "seen", "well_inside", "seen_share", "unseen"])
    empty |= {"frames": 0, "sampled": False}
    if not max_frames:
        return empty | {"reason": "survey.max_predicted_frames is 0"}
    listing = PassList(connection, _sample(coverage, max_frames), settings)
    passes = list(listing)
    if not listing.frames:
        return empty | {"reason": listing.hindrance}
    inside = [each["seen"] for each in passes if each["well_inside"]]
    return empty | {
        "frames": listing.frames,
        "sampled": len(coverage.frames) > max_frames,
        "sunlit": len(passes),
        "seen": sum(each["seen"] for each in passes),
        "well_inside": len(inside),
        "seen_share": share(sum(inside), len(inside)) if inside else None,
        "unseen": [each for each in passes if not each["seen"]],
    }


def _sample(coverage: Coverage, max_frames: int) -> Coverage:
    """Return whole nights, because reading a day's elements takes longer than many frames do."""
    if len(coverage.frames) <= max_frames:
        return coverage
    nights = np.unique(coverage.frames["night"])
    count = max(max_frames * len(nights) // len(coverage.frames), 1)
    chosen = nights[(2 * np.arange(count) + 1) * len(nights) // (2 * count)]
    return coverage[np.flatnonzero(np.isin(coverage.frames["night"], chosen))[:max_frames]]
