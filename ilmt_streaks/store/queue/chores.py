"""Jobs for idle time: injecting tracks into a searched frame, and adding it to the reference."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import timedelta
from typing import Literal

from sqlalchemy import Connection, delete, exists, false, insert, literal, select, true

from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.ownership import Role
from ilmt_streaks.store.db.tables import (
    chores,
    detections,
    frames,
    injection_runs,
    injections,
    searches,
)
from ilmt_streaks.store.db.views import FIRST_CCD
from ilmt_streaks.store.queue import jobs
from ilmt_streaks.store.queue.arrivals import source_of
from ilmt_streaks.store.queue.jobs import Claim, Condition
from ilmt_streaks.store.queue.records import Baseline, Outcome, Source
from ilmt_streaks.store.queue.results import read_star_fit, settings_hash

ChoreKind = Literal["injection", "addition"]

_RECENT = timedelta(days=2)  # what a daemon that was stopped catches up on
_SEAM_WAIT = timedelta(minutes=5)  # for the next tile, whose seam needs a reference without this


@dataclass(frozen=True, kw_only=True)
class Chore:
    """What a worker needs to know of the search that a chore belongs to."""

    kind: ChoreKind
    search_id: int
    hdu: int
    source: Source
    baseline: Baseline
    tracks: tuple[Passage, ...]
    """The frame's tracks, with its pieces of those that were joined across a seam."""


def add_injections(connection: Connection, settings: PipelineSettings, inject_every: int) -> None:
    """Queue an injection for each frame of the sample that these settings have searched.

    This takes a pass over an index of all frames, so call it seldom.
    """
    if inject_every:
        in_sample = (searches.c.frame_id - 1) % inject_every == 0
        is_done = exists().where(injection_runs.c.search_id == searches.c.id)
        _add(connection, "injection", FIRST_CCD, in_sample, ~is_done, _searched_with(settings))


def add_additions(connection: Connection, *, ilmt_only: bool) -> int:
    """Queue the daemon's recent frames that have a position. Return how many were new."""
    recent = select(frames.c.id).where(frames.c.arrived_utc > utc_now() - _RECENT)
    return _add(
        connection,
        "addition",
        searches.c.frame_id.in_(recent),
        searches.c.counted == true(),
        searches.c.reprocessed == false(),
        searches.c.position_source.is_not(None),
        searches.c.instrument == "ilmt" if ilmt_only else true(),
    )


def forget_additions(connection: Connection) -> None:
    """Let each recent frame be offered again. The reference itself knows which it holds."""
    connection.execute(delete(chores).filter_by(kind="addition"))


def claim_injection(
    connection: Connection, role: Role, settings: PipelineSettings, *conditions: Condition
) -> Claim | None:
    """Take the injection into the newest frame that still counts as these settings searched it."""
    is_current = _of_counted_search(_searched_with(settings))
    newest = chores.c.search_id.desc()
    is_injection = chores.c.kind == "injection"
    return jobs.claim(connection, chores, role, newest, is_injection, is_current, *conditions)


def claim_next(connection: Connection, settings: PipelineSettings, *, wait: bool) -> Claim | None:
    """Take the daemon's next chore. With `wait`, add no tile whose scan may still be going on.

    A frame's injection comes before its addition, so that the tracks meet the same sky as its own
    search did. Older injections come last.
    """
    addition, now = chores.alias().c, utc_now()
    is_to_be_added = exists().where(
        addition.search_id == chores.c.search_id,
        addition.kind == "addition",
        addition.status == "queued",
    )
    ended_lately = searches.c.end_utc.between(now - _SEAM_WAIT, now + _SEAM_WAIT)
    is_ripe = _of_counted_search(ended_lately.is_not(true()) if wait else true())
    is_addition = chores.c.kind == "addition"
    return (
        claim_injection(connection, "daemon", settings, is_to_be_added)
        or jobs.claim(connection, chores, "daemon", chores.c.search_id, is_addition, is_ripe)
        or claim_injection(connection, "daemon", settings)
    )


def count_injections(connection: Connection, settings: PipelineSettings) -> int:
    """Count the injections that wait for a worker with these settings."""
    waiting = select(chores.c.id).filter_by(kind="injection", status="queued")
    waiting = waiting.where(_of_counted_search(_searched_with(settings)))
    return len(connection.scalars(waiting).all())


def read(connection: Connection, chore_id: int) -> Chore:
    """Return what is needed to do a chore."""
    query = select(chores.c.kind, searches).join_from(chores, searches)
    search = connection.execute(query.where(chores.c.id == chore_id)).one()
    tracks = select(detections).filter_by(search_id=search.id, rejected=None, lapsed=False)
    source = source_of(connection, search.frame_id)
    return Chore(
        kind=search.kind,
        search_id=search.id,
        hdu=search.hdu,
        source=source,
        baseline=Baseline(
            fwhm_px=search.fwhm_px,
            noise=search.noise,
            threshold_snr=search.threshold_snr,
            seed=int(source.checksums[0][:16], 16),
            had_reference=search.reference_frames > 0,
            star_fit=read_star_fit(connection, search.id),
        ),
        tracks=tuple(map(Passage.from_row, connection.execute(tracks).mappings())),
    )


def save_outcomes(connection: Connection, search_id: int, outcomes: Sequence[Outcome]) -> None:
    """Store what became of the tracks that were injected into a search's frame."""
    connection.execute(insert(injection_runs), {"search_id": search_id, "finished_utc": utc_now()})
    if outcomes:
        rows = [asdict(outcome) | {"search_id": search_id} for outcome in outcomes]
        connection.execute(insert(injections), rows)


def _add(connection: Connection, kind: ChoreKind, *conditions: Condition) -> int:
    is_known = exists().where(chores.c.search_id == searches.c.id, chores.c.kind == kind)
    new = select(searches.c.id, literal(kind)).where(*conditions, ~is_known)
    added = insert(chores).from_select(["search_id", "kind"], new)
    return len(connection.scalars(added.returning(chores.c.id)).all())


def _searched_with(settings: PipelineSettings) -> Condition:
    return searches.c.settings_hash == settings_hash(settings)


def _of_counted_search(condition: Condition) -> Condition:
    its_search = searches.c.id == chores.c.search_id
    return exists().where(its_search, searches.c.counted == true(), condition)
