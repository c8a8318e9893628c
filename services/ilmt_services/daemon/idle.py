"""Chores for idle time, in a process of their own that gives way to any frame."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from sqlalchemy import Connection

from ilmt_services.settings import Settings
from ilmt_services.work.crew import Crew
from ilmt_services.work.jobs import Foreman
from ilmt_services.work.worker import Limits
from ilmt_streaks.store.queue import chores, jobs
from ilmt_streaks.store.queue.jobs import Claim

IDLE_S = 10.0
"""The lull that is waited for, so that a pause within a batch of files is not taken for one."""
NICENESS = 19
_LOOK_AGAIN_S = 300.0  # only the daemon's own work brings new frames, and that ends the wait


class IdleWork:
    """The frames' workers are never borrowed: one that had to be killed would start cold."""

    def __init__(self, foreman: Foreman, settings: Settings, woken: threading.Event) -> None:
        self._foreman = foreman
        self._settings = settings
        self._woken = woken
        self._crew: Crew | None = None
        # A process deep in a transform takes seconds to end, and the loop must not wait for it.
        self._ending = ThreadPoolExecutor(1)
        self._not_before = time.monotonic() + IDLE_S

    @property
    def claims(self) -> list[Claim]:
        """The chore in hand, if there is one."""
        return self._crew.claims if self._crew else []

    def advance(self, *, idle: bool, once: bool) -> bool:
        """Go on with the chores, and return whether none is left. A run `once` needs no lull."""
        if self._crew:
            self._crew.collect()
        if not idle:
            self._rest(IDLE_S)
        elif not self.claims and (once or time.monotonic() >= self._not_before):
            self._take_next(once)
        if self._crew:
            self._crew.dispatch()
        return not self.claims

    def stop(self) -> None:
        """End the process, and wait until it has gone."""
        self._rest(IDLE_S)
        self._ending.shutdown()

    def _take_next(self, once: bool) -> None:
        task = self._foreman.take(partial(self._claim, once), self._foreman.chore_work)
        if task is None:
            self._rest(_LOOK_AGAIN_S)
            return
        if self._crew is None:
            step_back = partial(os.nice, 0 if once else NICENESS)
            self._crew = Crew(1, Limits.of(self._settings.daemon), step_back, self._woken)
        self._crew.add(task)

    def _claim(self, once: bool, connection: Connection) -> Claim | None:
        pipeline = self._settings.pipeline
        if self._crew is None:  # This is the first look since frames were stored.
            jobs.release_abandoned(connection, "daemon")
            chores.add_injections(connection, pipeline, self._settings.survey.inject_every)
            if pipeline.reference.folder_for("ilmt"):
                chores.add_additions(connection, ilmt_only=pipeline.reference.dir is None)
        return chores.claim_next(connection, pipeline, wait=not once)

    def _rest(self, pause_s: float) -> None:
        """End the process. The chore in hand is then abandoned, and so is queued again."""
        if self._crew:
            self._ending.submit(self._crew.stop)
        self._crew = None
        self._not_before = time.monotonic() + pause_s
