"""The work on a frame or a seam, as a chain of calls. The daemon and `reprocess` both run these.

Identification is a call of its own, since only the search tells which day's orbits it needs.
"""

import logging
import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache, partial
from itertools import islice

from ilmt_services.work.crew import Task
from ilmt_services.work.search import Sighting, identify_all, search_file, search_tiles
from ilmt_services.work.worker import WorkerKilledError
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store import orbits
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue.records import Join, Source
from ilmt_streaks.store.queue.seams import Seam

log = logging.getLogger(__name__)

FrameOutcome = tuple[FrameResult, ...] | BaseException
SeamOutcome = tuple[Join, ...] | BaseException
_Identified = Callable[[Sequence[Passage]], None]


class Planner:
    """Makes the chain of tasks for a frame or a seam."""

    def __init__(self, database: Database, settings: PipelineSettings) -> None:
        self._database = database
        self._settings = settings
        self._packed = lru_cache(maxsize=2)(self._pack)

    def frame(
        self, source: Source, done: Callable[[FrameOutcome], None], *, threads: int = 1
    ) -> Task:
        """Return the first task for a frame. `done` gets its identified result, or the error."""
        arguments = source, self._settings, threads
        return Task(search_file, arguments, partial(self._after_frame, done))

    def seam(self, seam: Seam, done: Callable[[SeamOutcome], None]) -> Task:
        """Return the first task for a seam. `done` gets its identified tracks, or the error."""
        arguments = seam.tiles, seam.neighbours, self._settings
        return Task(search_tiles, arguments, partial(self._after_seam, seam, done))

    def _after_frame(
        self, done: Callable[[FrameOutcome], None], outcome: FrameOutcome
    ) -> Task | None:
        if isinstance(outcome, BaseException):
            done(outcome)
            return None

        def with_identities(passages: Sequence[Passage]) -> None:
            identified = iter(passages)
            parts = [tuple(islice(identified, len(ccd.detections))) for ccd in outcome]
            pairs = zip(outcome, parts, strict=True)
            done(tuple(replace(ccd, detections=part) for ccd, part in pairs))

        sightings = [(passage, ccd) for ccd in outcome for passage in ccd.detections]
        return self._identify(sightings, with_identities)

    def _after_seam(
        self, seam: Seam, done: Callable[[SeamOutcome], None], outcome: SeamOutcome
    ) -> Task | None:
        if isinstance(outcome, BaseException):
            done(outcome)
            return None
        homes = {tile.search_id: tile.result for tile in seam.tiles}

        def with_identities(passages: Sequence[Passage]) -> None:
            pairs = zip(outcome, passages, strict=True)
            done(tuple(replace(join, passage=passage) for join, passage in pairs))

        sightings = [(join.passage, homes[join.search_id]) for join in outcome]
        return self._identify(sightings, with_identities)

    def _identify(self, sightings: Sequence[Sighting], done: _Identified) -> Task | None:
        revision = self._revision()
        if not (revision and sightings):
            done([passage for passage, _ in sightings])
            return None
        frame = sightings[0][1]
        # A frame with no time is told so by any day's catalogue.
        packed = self._packed(revision, (frame.start_utc or utc_now()).date())
        then = partial(self._after_identifying, sightings, revision, done)
        return Task(identify_all, (sightings, self._settings, packed), then)

    def _after_identifying(
        self,
        sightings: Sequence[Sighting],
        revision: int,
        done: _Identified,
        outcome: Sequence[Passage] | BaseException,
    ) -> Task | None:
        # An import that came meanwhile could not see these detections.
        if isinstance(outcome, WorkerKilledError) or revision != self._revision():
            return self._identify(sightings, done)
        if isinstance(outcome, BaseException):  # No fault of a catalogue may cost a detection.
            reason = f"identification failed: {type(outcome).__name__}: {outcome}"
            log.error("%s: %s", sightings[0][1].path, reason)
            outcome = [replace(passage, correlation_reason=reason) for passage, _ in sightings]
        done(outcome)
        return None

    def _revision(self) -> int:
        with self._database.read() as connection:
            return orbits.revision(connection)

    def _pack(self, _revision: int, day: date) -> bytes:
        with self._database.read() as connection:
            return pickle.dumps(orbits.rows_for(connection, day))
