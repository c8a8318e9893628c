"""Store what a search found."""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Column, Connection, insert, select, update

from ilmt_streaks import __version__
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import upsert
from ilmt_streaks.store.db.tables import (
    PASSAGE_COLUMNS,
    RESULT_COLUMNS,
    detections,
    frames,
    seams,
    search_settings,
    searches,
)
from ilmt_streaks.store.evidence import save_evidence, save_preview
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.queue import succession


def software_version() -> str:
    return __version__


def settings_hash(settings: PipelineSettings) -> str:
    return hashlib.sha256(json.dumps(_chosen(settings), sort_keys=True).encode()).hexdigest()[:16]


def _chosen(settings: PipelineSettings) -> dict[str, Any]:
    """Defaults are left out, so that a new setting in a later version changes no hash."""
    chosen = settings.model_dump(mode="json", exclude_defaults=True)
    return {key: value for key, value in chosen.items() if value != {}}


def save_search(
    connection: Connection,
    frame_id: int,
    result: FrameResult,
    settings: PipelineSettings,
    arrived_utc: datetime,
    *,
    reprocessed: bool = False,
) -> list[int]:
    """Store the result as the frame's counted one. Returns the ids of its detections."""
    observed_utc = result.start_utc or arrived_utc
    longitude_deg = night_longitude_deg(result, settings)
    frame = {"path": result.path} | _when(observed_utc, longitude_deg)
    connection.execute(update(frames).where(frames.c.id == frame_id).values(frame))
    copies = succession.copies_hidden_by(connection, frame_id)
    uncount(connection, frame_id)
    search_id = _add_search(connection, frame_id, result, settings, reprocessed)
    save_preview(connection, frame_id, result.preview)
    ids = [
        add_passage(connection, search_id, passage, observed_utc, longitude_deg)
        for passage in (*result.detections, *result.rejected)
    ][: len(result.detections)]
    for detection_id in ids:
        succession.settle(connection, detection_id)
    succession.choose_again(connection, copies)
    return ids


def uncount(connection: Connection, frame_id: int) -> int:
    """Keep the frame's searches, but out of every listing. Returns how many it has."""
    counted = select(searches.c.id).filter_by(frame_id=frame_id, counted=True)
    # Other tiles' pieces of the passages that go must count again.
    going = select(detections.c.id).where(detections.c.search_id.in_(counted))
    pieces = detections.c.superseded_by.in_(going) & detections.c.search_id.not_in(counted)
    connection.execute(update(detections).where(pieces).values(superseded_by=None))
    its_seams = seams.c.search_id.in_(counted) | seams.c.neighbour_id.in_(counted)
    lapsed = update(seams).where(seams.c.status.in_(["queued", "failed"]), its_seams)
    connection.execute(lapsed.values(status="lapsed"))
    earlier = update(searches).where(searches.c.frame_id == frame_id)
    return connection.execute(earlier.values(counted=False)).rowcount


def home_longitude_deg(settings: PipelineSettings) -> float:
    """Decides the night of a frame that does not say where it was taken."""
    return (settings.site or settings.ilmt.site).longitude_deg


def night_longitude_deg(frame: FrameResult, settings: PipelineSettings) -> float:
    return home_longitude_deg(settings) if frame.longitude_deg is None else frame.longitude_deg


def add_passage(
    connection: Connection,
    search_id: int,
    passage: Passage,
    frame_utc: datetime,
    longitude_deg: float,
) -> int:
    """Store one line and its pictures. `frame_utc` stands in when it has no time of its own."""
    row = passage_values(passage, frame_utc, longitude_deg) | {"search_id": search_id}
    added = insert(detections).returning(detections.c.id)
    row_id: int = connection.execute(added, row).scalar_one()
    save_evidence(connection, row_id, passage.pictures)
    return row_id


def passage_values(passage: Passage, frame_utc: datetime, longitude_deg: float) -> dict[str, Any]:
    earliest, latest = passage.utc_earliest, passage.utc_latest
    observed_utc = earliest + (latest - earliest) / 2 if earliest and latest else frame_utc
    return _pick(passage.as_row(), PASSAGE_COLUMNS) | _when(observed_utc, longitude_deg)


def _add_search(
    connection: Connection,
    frame_id: int,
    result: FrameResult,
    settings: PipelineSettings,
    reprocessed: bool,
) -> int:
    used = {"settings_hash": settings_hash(settings), "settings": _chosen(settings)}
    connection.execute(upsert(connection, search_settings).on_conflict_do_nothing(), used)
    row = _pick(result.as_row(), RESULT_COLUMNS) | {
        "frame_id": frame_id,
        "counted": True,
        "reprocessed": reprocessed,
        "settings_hash": used["settings_hash"],
        "software_version": software_version(),
        "searched_utc": utc_now(),
    }
    search_id: int = connection.execute(insert(searches).returning(searches.c.id), row).scalar_one()
    return search_id


def _when(observed_utc: datetime, longitude_deg: float) -> dict[str, Any]:
    return {"observed_utc": observed_utc, "night": night_of(observed_utc, longitude_deg)}


def _pick(row: dict[str, Any], columns: Sequence[Column[Any]]) -> dict[str, Any]:
    return {column.name: row[column.name] for column in columns}
