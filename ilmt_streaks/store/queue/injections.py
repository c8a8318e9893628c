"""Injected tracks, kept apart from the detections: which frame is next, and what came of it."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol

from sqlalchemy import (
    Connection,
    exists,
    insert,
    select,
    true,
)

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import frames, injection_runs, injections, searches
from ilmt_streaks.store.queue.frame_queue import paths_of
from ilmt_streaks.store.queue.records import Baseline, Outcome
from ilmt_streaks.store.queue.results import settings_hash

log = logging.getLogger(__name__)


class Sampling(Protocol):
    """The part of the survey's settings that picks the frames."""

    @property
    def inject_every(self) -> int: ...


@dataclass(frozen=True, kw_only=True)
class Job:
    """A frame to search again. It is offered until `save_outcomes` or `give_up` is called."""

    search_id: int
    sha256: str
    paths: tuple[Path, ...]
    """Every place where the frame's bytes were seen, its own path first."""
    baseline: Baseline


def next_job(connection: Connection, settings: PipelineSettings, survey: Sampling) -> Job | None:
    """The newest frame of the sample that was searched with these settings. Writes nothing.

    Finding that none is left takes a pass over an index of all frames: ask again only after a
    frame has been stored, or after a while.
    """
    return next(iter(waiting_jobs(connection, settings, survey, limit=1)), None)


def waiting_jobs(
    connection: Connection,
    settings: PipelineSettings,
    survey: Sampling,
    limit: int | None = None,
) -> list[Job]:
    """Newest first."""
    if not survey.inject_every:
        return []
    measured = searches.c["id", "frame_id", "fwhm_px", "noise", "threshold_snr", "reference_frames"]
    waiting = select(*measured).where(
        searches.c.counted == true(),
        (searches.c.frame_id - 1) % survey.inject_every == 0,
        ~exists().where(injection_runs.c.search_id == searches.c.id),
        searches.c.settings_hash == settings_hash(settings),
    )
    rows = connection.execute(waiting.order_by(searches.c.frame_id.desc()).limit(limit)).all()
    return [_job(connection, search) for search in rows]


def _job(connection: Connection, search: Any) -> Job:
    frame = connection.execute(select(frames).where(frames.c.id == search.frame_id)).one()
    return Job(
        search_id=search.id,
        sha256=frame.sha256,
        paths=paths_of(connection, frame.id, frame.path),
        baseline=Baseline(
            fwhm_px=search.fwhm_px,
            noise=search.noise,
            threshold_snr=search.threshold_snr,
            seed=int(frame.sha256[:16], 16),
            had_reference=search.reference_frames > 0,
        ),
    )


def record(connection: Connection, job: Job, outcome: Sequence[Outcome] | BaseException) -> None:
    """What the worker returned or raised."""
    if isinstance(outcome, BaseException):
        log.info("%s: no tracks injected: %s", job.paths[0], outcome)
        give_up(connection, job, str(outcome))
    else:
        save_outcomes(connection, job, outcome)


def save_outcomes(connection: Connection, job: Job, outcomes: Sequence[Outcome]) -> None:
    if _close(connection, job, error=None):
        rows = [asdict(outcome) | {"search_id": job.search_id} for outcome in outcomes]
        connection.execute(insert(injections), rows)


def give_up(connection: Connection, job: Job, error: str) -> None:
    """After any failure: the sample loses little by one frame, so none is tried twice."""
    _close(connection, job, error)


def _close(connection: Connection, job: Job, error: str | None) -> bool:
    """False if it was closed before, as when a commit's answer was lost and it is repeated."""
    if connection.scalar(select(exists().where(injection_runs.c.search_id == job.search_id))):
        return False
    run = {"search_id": job.search_id, "finished_utc": utc_now(), "error": error}
    connection.execute(insert(injection_runs), run)
    return True
