"""Hand queued frames, and then seams, to the workers, and their outcomes to the recorder."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from sqlalchemy import Connection

from ilmt_services.cores import threads_for_one_frame
from ilmt_services.daemon.recorder import Recorder
from ilmt_services.work.tasks import Planner, Task
from ilmt_services.work.worker import Worker
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import frame_queue, seams
from ilmt_streaks.text import counted

log = logging.getLogger(__name__)


@dataclass
class _Job:
    task: Task
    frame_id: int | None = None
    tiles: tuple[int, ...] = ()
    """The searches on the two sides of a seam."""
    started: bool = False
    outcome: object = None


class Dispatcher:
    """Holds each outcome until it is stored, so that an outage costs no second search."""

    def __init__(
        self,
        database: Database,
        recorder: Recorder,
        workers: Sequence[Worker],
        settings: PipelineSettings,
    ) -> None:
        self._database = database
        self._recorder = recorder
        self._workers = workers
        self._planner = Planner(database, settings)
        self._own_seams = seams.for_daemon(settings)
        self._jobs: dict[Worker, _Job] = {}

    @property
    def idle(self) -> bool:
        return not self._jobs

    def collect(self) -> None:
        """Pass on what the workers have finished: to its next task, or to the recorder."""
        for worker, job in list(self._jobs.items()):
            if job.started and job.outcome is None:
                job.outcome = worker.outcome()
            if job.outcome is None:
                continue
            if following := job.task.then(job.outcome):
                self._jobs[worker] = _Job(following, job.frame_id, job.tiles)
            else:
                del self._jobs[worker]

    def dispatch(self, *, take_new: bool) -> None:
        """Give each free worker its job's next task, or else a new frame or seam."""
        for worker in self._workers:
            job = self._jobs.get(worker)
            if (job and job.started) or not worker.ready():
                continue
            if job is None and take_new:
                with self._database.write() as connection:
                    job = self._frame_job(connection) or self._seam_job(connection)
                take_new = job is not None
            if job:
                worker.start(job.task.function, *job.task.arguments)
                job.started, self._jobs[worker] = True, job

    def release_abandoned(self) -> None:
        """Left by a daemon that was killed, or by a claim whose commit was never confirmed."""
        in_hand = [job.frame_id for job in self._jobs.values() if job.frame_id]
        with self._database.write() as connection:
            if released := frame_queue.release_abandoned(connection, in_hand):
                log.info("%s queued again", counted(released, "unfinished frame"))

    def stop(self) -> None:
        """End the workers at once. `release_abandoned` then queues their frames again."""
        for worker in self._workers:
            worker.stop()
        self._jobs.clear()

    def _frame_job(self, connection: Connection) -> _Job | None:
        if (claim := frame_queue.claim_next(connection)) is None:
            return None
        # A lone frame borrows the cores of the workers that have nothing to do.
        alone = self.idle and not frame_queue.has_due(connection)
        threads = min(threads_for_one_frame(), len(self._workers)) if alone else 1
        done = partial(self._recorder.record_outcome, claim)
        task = self._planner.frame(claim.paths, claim.sha256, done, threads=threads)
        return _Job(task, frame_id=claim.frame_id)

    def _seam_job(self, connection: Connection) -> _Job | None:
        busy = [search_id for job in self._jobs.values() for search_id in job.tiles]
        if (seam := seams.next_seam(connection, busy, self._own_seams)) is None:
            return None
        task = self._planner.seam(seam, partial(self._recorder.record_seam, seam))
        return _Job(task, tiles=seam.search_ids)
