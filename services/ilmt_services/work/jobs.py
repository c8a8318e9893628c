"""Turn the claim on a job into a task, and the task's outcome into rows or another attempt.

The daemon and `reprocess` both work this way, on frames, seams, injections and additions.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from sqlalchemy import Connection

from ilmt_services.settings import Settings
from ilmt_services.work.crew import Task
from ilmt_services.work.failures import DATABASE_ERRORS, Patience, describe, unstorable
from ilmt_services.work.reference import remember_file
from ilmt_services.work.search import inject_file
from ilmt_services.work.tasks import Planner
from ilmt_streaks.frames.errors import CalibrationFrameError
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import chores, jobs, seams
from ilmt_streaks.store.queue.jobs import Claim
from ilmt_streaks.store.queue.records import Join, Outcome
from ilmt_streaks.text import counted

if TYPE_CHECKING:
    from ilmt_streaks.pipeline.remember import Addition

log = logging.getLogger(__name__)

Done = Callable[[Any], None]


class Work(NamedTuple):
    """What there is to do for one job."""

    name: str
    """Names its files in messages."""
    task: Callable[[Done], Task]
    """Makes the first task, given what is to get the last one's outcome."""
    save: Callable[[Connection, Any], None]


class Foreman:
    """Sees each job from its claim to its end. No error of one job stops the others."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        patience: Callable[[BaseException, Claim], Patience],
        on_failure: Callable[[Connection, Claim, BaseException, str], None],
    ) -> None:
        """`on_failure` runs in the transaction that gives a job up, and gets the message."""
        self.planner = Planner(database, settings.pipeline)
        self._database = database
        self._settings = settings
        self._patience = patience
        self._on_failure = on_failure
        self._store_problem: str | None = None

    def take(
        self,
        claim_next: Callable[[Connection], Claim | None],
        prepare: Callable[[Connection, int], Work],
    ) -> Task | None:
        """Claim a job and return its first task, or None if no job is due."""
        with self._database.write() as connection:
            if (claim := claim_next(connection)) is None:
                return None
            try:
                work = prepare(connection, claim.id)
            except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError) as error:
                self._give_up_or_postpone(connection, claim, f"job {claim.id}", error)
                return None
        return replace(work.task(partial(self._conclude, claim, work)), claim=claim)

    def seam_work(self, connection: Connection, seam_id: int) -> Work:
        """Return the work on a seam."""
        seam = seams.read(connection, seam_id)
        return Work(seam.name, partial(self.planner.seam, seam), partial(self._save_joins, seam))

    def chore_work(self, connection: Connection, chore_id: int) -> Work:
        """Return the work on an injection or an addition."""
        chore, pipeline = chores.read(connection, chore_id), self._settings.pipeline
        if pipeline.hdu == "all":
            pipeline = pipeline.for_hdu(chore.hdu)
        name = str(chore.source.paths[0])
        if chore.kind == "injection":
            to_inject = chore.source, pipeline, self._settings.survey, chore.baseline
            save = partial(self._save_injection, chore)
            return Work(name, partial(Task, inject_file, to_inject), save)
        to_add = chore.source, pipeline, chore.tracks, chore.baseline.star_fit
        return Work(name, partial(Task, remember_file, to_add), partial(self._note_addition, name))

    def _conclude(self, claim: Claim, work: Work, outcome: Any) -> None:
        if not isinstance(outcome, BaseException):
            try:
                with self._database.write() as connection:
                    if jobs.end(connection, claim):
                        work.save(connection, outcome)
                return
            except DATABASE_ERRORS:
                raise
            except Exception as error:
                outcome = unstorable(work.name, error)
        with self._database.write() as connection:
            self._give_up_or_postpone(connection, claim, work.name, outcome)

    def _give_up_or_postpone(
        self, connection: Connection, claim: Claim, name: str, error: BaseException
    ) -> None:
        message = describe(name, error)
        if isinstance(error, CalibrationFrameError):
            jobs.end(connection, claim, "skipped", message)
            log.info("skipped %s", message)
            return
        tries, pause_s = self._patience(error, claim)
        if tries is None or claim.failures + 1 < tries:
            jobs.postpone(connection, claim, message, delay_s=pause_s, blame=tries is not None)
            log.warning("%s; trying again in %g s", message, pause_s)
        elif jobs.end(connection, claim, "failed", message):
            self._on_failure(connection, claim, error, message)

    def _save_joins(self, seam: seams.Seam, connection: Connection, joins: Sequence[Join]) -> None:
        stored = seams.save(connection, seam, joins)
        log.info("%s: %s found or joined", seam.name, counted(len(stored), "detection"))

    def _save_injection(
        self, chore: chores.Chore, connection: Connection, outcomes: Sequence[Outcome]
    ) -> None:
        chores.save_outcomes(connection, chore.search_id, outcomes)

    def _note_addition(self, name: str, _: Connection, result: "Addition | str") -> None:
        if isinstance(result, str):
            if result != self._store_problem:
                log.warning("the reference cannot grow: %s", result)
            self._store_problem = result
        elif result.outcome == "refused":
            log.info("%s: not added to the reference: %s", name, result.reason)
        elif result.outcome == "added":
            log.info("%s: added to the reference", name)
            self._store_problem = None
