"""Hand queued frames to the workers, and their outcomes to the recorder."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from ilmt_services.daemon.recorder import Recorder
from ilmt_services.daemon.search import search_file
from ilmt_services.daemon.worker import Worker
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store import queue
from ilmt_streaks.store.database import Database

log = logging.getLogger(__name__)


@dataclass
class _Job:
    claim: queue.Claim
    outcome: FrameResult | BaseException | None = None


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
        self._settings = settings
        self._jobs: dict[Worker, _Job] = {}

    def collect(self, *, folder_available: bool) -> None:
        for worker, job in list(self._jobs.items()):
            job.outcome = job.outcome or worker.outcome()
            if job.outcome:
                self._recorder.record_outcome(
                    job.claim, job.outcome, folder_available=folder_available
                )
                del self._jobs[worker]

    def dispatch(self) -> None:
        for worker in [each for each in self._workers if each not in self._jobs and each.ready()]:
            with self._database.write() as connection:
                claim = queue.claim_next(connection)
            if claim is None:
                return
            worker.start(search_file, claim.paths, claim.sha256, self._settings)
            self._jobs[worker] = _Job(claim)

    def release_abandoned(self) -> None:
        """Left by a daemon that was killed, or by a claim whose commit was never confirmed."""
        in_hand = [job.claim.frame_id for job in self._jobs.values()]
        with self._database.write() as connection:
            if released := queue.release_abandoned(connection, in_hand):
                log.info("%d unfinished frames are queued again", released)

    def stop(self) -> None:
        """End the workers at once. `release_abandoned` then queues their frames again."""
        for worker in self._workers:
            worker.stop()
        self._jobs.clear()
