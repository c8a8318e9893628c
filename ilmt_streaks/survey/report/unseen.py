"""Catalogued objects that crossed the field in sunlight, and whether they were seen."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any

from sqlalchemy import Connection

from ilmt_streaks.pipeline.geometry import utc
from ilmt_streaks.pipeline.predictions import PredictedPass, predict_passes
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store import orbits
from ilmt_streaks.store.read import census
from ilmt_streaks.store.read.queries import Span, list_detections, plain
from ilmt_streaks.survey.coverage import Coverage

_SAME_PASS = timedelta(minutes=10)  # wider than any track's window, and far short of an orbit


def describe_passes(
    connection: Connection, coverage: Coverage, settings: PipelineSettings, max_frames: int
) -> dict[str, Any]:
    """`reason` says why nothing was predicted, if so."""
    frames = coverage[~coverage.repeats()]
    if not orbits.revision(connection):
        return _unpredicted("there is no catalogue")
    if len(frames.frames) > max_frames:
        return _unpredicted(
            f"there are more than {max_frames} frames: report fewer nights, "
            "or raise survey.max_predicted_frames"
        )
    by_frame = list(_predict(connection, frames, settings))
    if not by_frame:
        return _unpredicted("no clear frame has a position, a site and fresh elements")
    passes = _distinct([each for passes in by_frame for each in passes if each.sunlit])
    unseen = [_as_row(each) for each in passes if not _was_seen(connection, each)]
    return {"reason": None, "frames": len(by_frame), "sunlit": len(passes), "unseen": unseen}


def _unpredicted(reason: str) -> dict[str, Any]:
    return {"reason": reason, "frames": 0, "sunlit": None, "unseen": None}


def _predict(
    connection: Connection, coverage: Coverage, settings: PipelineSettings
) -> Iterator[tuple[PredictedPass, ...]]:
    """The passes of each frame for which they can be predicted."""
    max_age_days = settings.identification.max_age_days
    for _, day in groupby(coverage.frames, key=_utc_day):
        times_s = {int(each["id"]): float(each["middle_s"]) for each in day}
        catalogue = orbits.load_catalogue(connection, utc(min(times_s.values())))
        for search_id, frame in census.read_frames(connection, times_s).items():
            placed = frame.footprint_deg and frame.latitude_deg is not None
            if placed and catalogue.select(times_s[search_id], max_age_days).indices.size:
                yield predict_passes(frame, settings, catalogue)


def _utc_day(frame: Any) -> date:
    return utc(frame["middle_s"]).date()


def _distinct(passes: list[PredictedPass]) -> list[PredictedPass]:
    """Frames that overlap in time predict the same pass."""
    latest: dict[int, datetime] = {}
    kept = []
    for each in sorted(passes, key=lambda each: each.utc):
        if each.norad_id not in latest or each.utc - latest[each.norad_id] > _SAME_PASS:
            kept.append(each)
        latest[each.norad_id] = each.utc
    return kept


def _was_seen(connection: Connection, predicted: PredictedPass) -> bool:
    span = Span(since=predicted.utc - _SAME_PASS, until=predicted.utc + _SAME_PASS)
    return any(
        each["norad_id"] == predicted.norad_id
        for row in list(list_detections(connection, span))
        if row["verdict"] != "artefact"
        for each in (row, *(row["candidates"] or ()))
    )


def _as_row(predicted: PredictedPass) -> dict[str, Any]:
    return {name: plain(value) for name, value in asdict(predicted).items() if name != "sunlit"}
