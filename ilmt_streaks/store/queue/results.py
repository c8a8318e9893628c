"""Store what a search found."""

import contextlib
import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import Column, Connection, delete, exists, insert, select, update

from ilmt_streaks import __version__
from ilmt_streaks.detection.score.model_file import model_checksum, read_model
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import one_of, utc_now
from ilmt_streaks.store.db.database import upsert
from ilmt_streaks.store.db.tables import (
    PASSAGE_COLUMNS,
    RESULT_COLUMNS,
    detections,
    frames,
    noise_patterns,
    pictures,
    seams,
    search_settings,
    searches,
    star_fits,
)
from ilmt_streaks.store.evidence import save_evidence, save_preview
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.passages.raw_clocks import set_raw_clocks
from ilmt_streaks.store.passages.regroup import Changes, regroup, succeed


def software_version() -> str:
    """Return the version that is stored with each search."""
    return __version__


def settings_hash(settings: PipelineSettings) -> str:
    """Return a digest of all that decides a result, with the content of one's own model."""
    chosen = _chosen(settings)
    if settings.detection.model:
        # Where the file cannot be read nothing is searched, so its name alone will do.
        with contextlib.suppress(ValueError):
            chosen["detection"]["model"] = model_checksum(read_model(settings.detection.model))
    return hashlib.sha256(json.dumps(chosen, sort_keys=True).encode()).hexdigest()[:16]


def _chosen(settings: PipelineSettings) -> dict[str, Any]:
    """Return the settings without their defaults, so that a new setting changes no hash."""
    chosen = settings.model_dump(mode="json", exclude_defaults=True)
    return {key: value for key, value in chosen.items() if value != {}}


def save_search(
    connection: Connection,
    frame_id: int,
    ccds: Sequence[FrameResult],
    settings: PipelineSettings,
    arrived_utc: datetime,
    *,
    reprocessed: bool = False,
) -> list[int]:
    """Store a frame's result in place of any earlier one, and return the ids of its detections.

    `ccds` holds one result, or one for each CCD of a mosaic. What is `reprocessed` is not alerted.
    """
    observed_utc = ccds[0].start_utc or arrived_utc
    longitude_deg = night_longitude_deg(ccds[0], settings)
    frame = {"path": ccds[0].path} | _when(observed_utc, longitude_deg)
    changes = _lapse(connection, frame_id)
    connection.execute(update(frames).where(frames.c.id == frame_id).values(frame))
    save_preview(connection, frame_id, ccds[0].preview)
    ids = []
    for result in (_with_whole_field(ccds), *ccds[1:]):
        search_id = _add_search(connection, frame_id, result, settings, reprocessed)
        for track in result.detections:
            ids.append(add_line(connection, search_id, track, observed_utc, longitude_deg))
            succeed(connection, ids[-1])
        for line in result.rejected:
            add_line(connection, search_id, line, observed_utc, longitude_deg)
        changes += Changes(fresh=set_raw_clocks(connection, search_id))
    regroup(connection, changes + Changes(fresh=ids), tell=not reprocessed)
    return ids


def withdraw_search(connection: Connection, frame_id: int, *, tell: bool = True) -> bool:
    """Take a frame's result out of every listing. Return whether the frame was ever searched."""
    regroup(connection, _lapse(connection, frame_id), tell=tell)
    return bool(connection.scalar(select(exists().where(searches.c.frame_id == frame_id))))


def _with_whole_field(ccds: Sequence[FrameResult]) -> FrameResult:
    """Return the first CCD's result with the area and width of the mosaic, which it stands for."""
    first = ccds[0]
    if len(ccds) == 1 or not (first.area_deg2 and first.width_deg):
        return first
    area_deg2 = sum(each.area_deg2 or 0 for each in ccds)
    width_deg = first.width_deg * math.sqrt(area_deg2 / first.area_deg2)
    return replace(first, area_deg2=area_deg2, width_deg=width_deg)


def _lapse(connection: Connection, frame_id: int) -> Changes:
    """Stop counting the frame's search, with its lines and all that seams have made of them."""
    counted = update(searches).filter_by(frame_id=frame_id, counted=True).values(counted=False)
    search_ids = connection.scalars(counted.returning(searches.c.id)).all()
    if not search_ids:
        return Changes()
    its_seams = seams.c.search_id.in_(search_ids) | seams.c.neighbour_id.in_(search_ids)
    its_lines = detections.c.search_id.in_(search_ids)
    joined_ids = list(connection.scalars(select(detections.c.piece_of).where(its_lines)))
    for seam in connection.execute(select(seams).where(its_seams)).all():
        beside = detections.c.search_id.in_([seam.search_id, seam.neighbour_id])
        made = select(detections.c.id).where(beside, detections.c.seam_id == seam.id)
        joined_ids += connection.scalars(made)
    lapsing = its_lines | one_of(detections.c.id, filter(None, joined_ids))
    gone = update(detections).where(lapsing).values(lapsed=True, listed=False, leads=False)
    gone_ids = connection.scalars(gone.returning(detections.c.id)).all()
    connection.execute(delete(pictures).where(one_of(pictures.c.detection_id, gone_ids)))
    freed = update(detections).where(one_of(detections.c.piece_of, gone_ids)).values(piece_of=None)
    fresh_ids = list(connection.scalars(freed.returning(detections.c.id)))
    open_seams = update(seams).where(seams.c.status != "done", its_seams)
    connection.execute(open_seams.values(status="lapsed"))
    for search_id in search_ids:
        fresh_ids += set_raw_clocks(connection, search_id)
    return Changes(fresh=fresh_ids, gone=list(gone_ids))


def home_longitude_deg(settings: PipelineSettings) -> float:
    """Return the longitude that decides the night of a frame without a site."""
    return (settings.site or settings.ilmt.site).longitude_deg


def night_longitude_deg(frame: FrameResult, settings: PipelineSettings) -> float:
    """Return the longitude by which a frame is given its night."""
    return home_longitude_deg(settings) if frame.longitude_deg is None else frame.longitude_deg


def add_line(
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
    """Return a line's columns. `frame_utc` stands in when it has no time of its own."""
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
        "ccd": result.ccd,
        "counted": True,
        "reprocessed": reprocessed,
        "settings_hash": used["settings_hash"],
        "software_version": software_version(),
        "searched_utc": utc_now(),
    }
    search_id: int = connection.execute(insert(searches).returning(searches.c.id), row).scalar_one()
    if result.noise_pattern:
        pattern = {"search_id": search_id, "pattern": result.noise_pattern}
        connection.execute(insert(noise_patterns), pattern)
    if result.star_fit:
        connection.execute(insert(star_fits), {"search_id": search_id, "fit": result.star_fit})
    return search_id


def read_star_fit(connection: Connection, search_id: int) -> str | None:
    """Return the `star_fit` of a stored search, if it had a star list."""
    fit: str | None = connection.scalar(select(star_fits.c.fit).filter_by(search_id=search_id))
    return fit


def any_used_a_reference(connection: Connection) -> bool:
    """Tell whether a counted search of an ILMT frame had other frames subtracted."""
    used = select(searches.c.id).filter_by(counted=True, instrument="ilmt")
    return connection.scalar(used.where(searches.c.reference_frames > 0).limit(1)) is not None


def _when(observed_utc: datetime, longitude_deg: float) -> dict[str, Any]:
    return {"observed_utc": observed_utc, "night": night_of(observed_utc, longitude_deg)}


def _pick(row: dict[str, Any], columns: Sequence[Column[Any]]) -> dict[str, Any]:
    return {column.name: row[column.name] for column in columns}
