"""Store what a search found."""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from sqlalchemy import Column, Connection, insert, update

from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.columns import utc_now
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.tables import (
    PASSAGE_COLUMNS,
    RESULT_COLUMNS,
    detections,
    frames,
    pictures,
    searches,
)


@cache
def software_version() -> str:
    return version("ilmt-streaks")


def settings_hash(settings: PipelineSettings) -> str:
    """Defaults are left out, so that a new setting in a later version changes no hash."""
    chosen = settings.model_dump(mode="json", exclude_defaults=True)
    return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()[:16]


def save_search(
    connection: Connection,
    frame_id: int,
    result: FrameResult,
    settings: PipelineSettings,
    arrived_utc: datetime,
) -> list[int]:
    """Store the result as the frame's counted one. Returns the ids of its detections."""
    observed_utc = result.start_utc or arrived_utc
    longitude_deg = result.longitude_deg
    if longitude_deg is None:
        longitude_deg = home_longitude_deg(settings)
    frame = {"path": result.path} | _when(observed_utc, longitude_deg)
    connection.execute(update(frames).where(frames.c.id == frame_id).values(frame))
    search_id = _add_search(connection, frame_id, result, settings)
    ids = [
        add_passage(connection, search_id, passage, observed_utc, longitude_deg)
        for passage in (*result.detections, *result.rejected)
    ]
    return ids[: len(result.detections)]


def uncount(connection: Connection, frame_id: int) -> int:
    """Keep the frame's searches, but out of every listing. Returns how many it has."""
    earlier = update(searches).where(searches.c.frame_id == frame_id)
    return connection.execute(earlier.values(counted=False)).rowcount


def home_longitude_deg(settings: PipelineSettings) -> float:
    """Decides the night of a frame that does not say where it was taken."""
    return (settings.site or settings.ilmt.site).longitude_deg


def add_passage(
    connection: Connection,
    search_id: int,
    passage: Passage,
    frame_utc: datetime,
    longitude_deg: float,
) -> int:
    """Store one line and its picture. `frame_utc` stands in when it has no time of its own."""
    earliest, latest = passage.utc_earliest, passage.utc_latest
    observed_utc = earliest + (latest - earliest) / 2 if earliest and latest else frame_utc
    row = _pick(passage.as_row(), PASSAGE_COLUMNS) | _when(observed_utc, longitude_deg)
    added = insert(detections).returning(detections.c.id)
    row_id: int = connection.execute(added, row | {"search_id": search_id}).scalar_one()
    if passage.picture:
        picture = {"detection_id": row_id, "kind": "track", "png": passage.picture}
        connection.execute(insert(pictures), picture)
    return row_id


def _add_search(
    connection: Connection, frame_id: int, result: FrameResult, settings: PipelineSettings
) -> int:
    uncount(connection, frame_id)
    row = _pick(result.as_row(), RESULT_COLUMNS) | {
        "frame_id": frame_id,
        "counted": True,
        "settings_hash": settings_hash(settings),
        "software_version": software_version(),
        "searched_utc": utc_now(),
    }
    search_id: int = connection.execute(insert(searches).returning(searches.c.id), row).scalar_one()
    return search_id


def _when(observed_utc: datetime, longitude_deg: float) -> dict[str, Any]:
    return {"observed_utc": observed_utc, "night": night_of(observed_utc, longitude_deg)}


def _pick(row: dict[str, Any], columns: Sequence[Column[Any]]) -> dict[str, Any]:
    return {column.name: row[column.name] for column in columns}
