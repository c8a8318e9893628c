"""Work for idle time, in a process of its own that gives way to any frame.

Tracks are injected into a frame before it joins the reference, so that they meet the same sky as
its own search did.
"""

import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from ilmt_services.settings import Settings
from ilmt_services.work.reference import remember_file
from ilmt_services.work.search import inject_file
from ilmt_services.work.tasks import Task
from ilmt_services.work.worker import Worker, WorkerKilledError
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import additions, injections

log = logging.getLogger(__name__)

IDLE_S = 10.0
"""The lull that is waited for, so that a pause within a batch of files is not taken for one."""
NICENESS = 19
_LOOK_AGAIN_S = 300.0  # only the daemon's own work brings new frames, and that ends the wait


class IdleWork:
    """The frames' workers are never borrowed: one that had to be killed would start cold."""

    def __init__(self, database: Database, settings: Settings, wake: Callable[[], None]) -> None:
        self._database = database
        self._settings = settings
        self._wake = wake
        self._worker: Worker | None = None
        # A process deep in a transform takes seconds to end, and the loop must not wait for it.
        self._ending = ThreadPoolExecutor(1)
        self._task: Task | None = None
        self._outcome: object = None
        self._not_before = time.monotonic() + IDLE_S
        self._offered: set[int] = set()
        self._store_problem: str | None = None

    def advance(self, *, idle: bool, once: bool) -> bool:
        """Returns whether nothing is left. A run `once` waits for no lull."""
        if self._worker and self._task:
            self._collect(self._worker, self._task)
        if not idle:
            self._rest(IDLE_S)
        elif self._task is None and (once or time.monotonic() >= self._not_before):
            if task := self._next_task(once):
                self._start(task, 0 if once else NICENESS)
                return False
            self._rest(_LOOK_AGAIN_S)
        return self._task is None

    def stop(self) -> None:
        self._rest(IDLE_S)
        self._ending.shutdown()

    def _rest(self, pause_s: float) -> None:
        """The frame in hand is offered again later."""
        if self._worker:
            self._ending.submit(self._worker.stop)
        self._worker = self._task = self._outcome = None
        self._not_before = time.monotonic() + pause_s

    def _start(self, task: Task, niceness: int) -> None:
        limits = self._settings.daemon
        self._worker = self._worker or Worker(limits, partial(os.nice, niceness), self._wake)
        if self._worker.ready():
            self._worker.start(task.function, *task.arguments)
            self._task = task

    def _collect(self, worker: Worker, task: Task) -> None:
        if self._outcome is None:
            self._outcome = worker.outcome()
        if self._outcome is not None:
            if not isinstance(self._outcome, WorkerKilledError):
                task.then(self._outcome)
            self._task = self._outcome = None

    def _next_task(self, once: bool) -> Task | None:
        pipeline, survey = self._settings.pipeline, self._settings.survey
        addition, ilmt_only = None, pipeline.reference.dir is None
        with self._database.read() as connection:
            trial = injections.next_job(connection, pipeline, survey)
            if pipeline.reference.folder_for("ilmt"):
                addition = additions.next_job(
                    connection, self._offered, ilmt_only=ilmt_only, wait=not once
                )
        if addition and not (trial and trial.search_id >= addition.search_id):
            to_add = addition.paths, addition.sha256, pipeline, addition.tracks
            return Task(remember_file, to_add, partial(self._after_adding, addition))
        if trial is None:
            return None
        to_inject = trial.paths, trial.sha256, pipeline, survey, trial.baseline
        return Task(inject_file, to_inject, partial(self._after_injecting, trial))

    def _after_injecting(self, job: injections.Job, outcome: Any) -> None:
        with self._database.write() as connection:
            injections.record(connection, job, outcome)

    def _after_adding(self, job: additions.Job, outcome: Any) -> None:
        """The reference loses little by one frame, so none is tried twice in a run."""
        self._offered.add(job.search_id)
        if isinstance(outcome, OSError):
            if (problem := outcome.strerror or str(outcome)) != self._store_problem:
                log.warning("the reference cannot grow: %s", problem)
            self._store_problem = problem
        elif isinstance(outcome, BaseException) or outcome.outcome == "refused":
            reason = getattr(outcome, "reason", outcome)
            log.info("%s: not added to the reference: %s", job.paths[0], reason)
        elif outcome.outcome == "added":
            log.info("%s: added to the reference", job.paths[0])
            self._store_problem = None
