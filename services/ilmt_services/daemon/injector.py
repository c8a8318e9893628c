"""Measure completeness in idle time, in a process of its own that gives way to any frame."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from ilmt_services.settings import Settings
from ilmt_services.work.search import inject_file
from ilmt_services.work.worker import Worker, WorkerKilledError
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import injections

IDLE_S = 10.0
"""The lull that is waited for, so that a pause within a batch of files is not taken for one."""
NICENESS = 19
_LOOK_AGAIN_S = 600.0  # only the daemon's own work brings new frames, and that ends the wait


class Injector:
    """The frames' workers are never borrowed: one that had to be killed would start cold."""

    def __init__(self, database: Database, settings: Settings, wake: Callable[[], None]) -> None:
        self._database = database
        self._settings = settings
        self._new_worker = partial(Worker, settings.daemon)
        self._wake = wake
        self._worker: Worker | None = None
        # A process deep in a transform takes seconds to end, and the loop must not wait for it.
        self._ending = ThreadPoolExecutor(1)
        self._job: injections.Job | None = None
        self._outcome: Any = None
        self._not_before = time.monotonic() + IDLE_S

    def advance(self, *, idle: bool) -> None:
        if self._worker and self._job:
            self._collect(self._worker, self._job)
        if not idle:
            self._rest(IDLE_S)
        elif self._job is None and time.monotonic() >= self._not_before:
            self._start_next(NICENESS)

    def finish(self) -> bool:
        """For a run that is ending: work without a lull. Returns whether no frame is left."""
        if self._worker and self._job:
            self._collect(self._worker, self._job)
        return self._job is None and not self._start_next(niceness=0)

    def stop(self) -> None:
        self._rest(IDLE_S)
        self._ending.shutdown()

    def _rest(self, pause_s: float) -> None:
        """The frame in hand is offered again later."""
        if self._worker:
            self._ending.submit(self._worker.stop)
        self._worker = self._job = self._outcome = None
        self._not_before = time.monotonic() + pause_s

    def _start_next(self, niceness: int) -> bool:
        """Returns whether there is a frame to inject into."""
        pipeline, survey = self._settings.pipeline, self._settings.survey
        with self._database.read() as connection:
            job = injections.next_job(connection, pipeline, survey)
        if job is None:
            self._rest(_LOOK_AGAIN_S)
            return False
        self._worker = self._worker or self._new_worker(partial(os.nice, niceness), self._wake)
        if self._worker.ready():
            self._worker.start(inject_file, job.paths, job.sha256, pipeline, survey, job.baseline)
            self._job = job
        return True

    def _collect(self, worker: Worker, job: injections.Job) -> None:
        if self._outcome is None:
            self._outcome = worker.outcome()
        if self._outcome is None:
            return
        if not isinstance(self._outcome, WorkerKilledError):
            with self._database.write() as connection:
                injections.record(connection, job, self._outcome)
        self._job = self._outcome = None
