"""Turn arrivals and the workers' outcomes into rows and alerts, one transaction each."""

import logging
from collections.abc import Sequence
from functools import partial

from sqlalchemy import Connection

from ilmt_services.alerts.rules import announce_problem, plan_alerts
from ilmt_services.cores import threads_for_one_frame
from ilmt_services.daemon.folder import Folder
from ilmt_services.daemon.intake import Intake
from ilmt_services.logs import FrameWarnings
from ilmt_services.settings import Settings
from ilmt_services.work.crew import Crew, Task
from ilmt_services.work.failures import DATABASE_ERRORS, Patience, patience_for, unstorable
from ilmt_services.work.jobs import Foreman, Work
from ilmt_services.work.search import FileGoneError
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.passages import told
from ilmt_streaks.store.queue import arrivals, frame_queue, jobs, seams
from ilmt_streaks.store.queue.jobs import Claim
from ilmt_streaks.store.queue.records import Arrival
from ilmt_streaks.store.queue.results import home_longitude_deg
from ilmt_streaks.text import counted

log = logging.getLogger(__name__)

_ARRIVALS_PER_TURN = 50  # keeps the loop turning while a large backlog comes in


class Recorder:
    """Nothing is dropped before its transaction is committed, so an outage only delays it."""

    def __init__(
        self, database: Database, settings: Settings, intake: Intake, folder: Folder
    ) -> None:
        self.foreman = Foreman(database, settings, self._patience, self._note_failure)
        self._database = database
        self._settings = settings
        self._intake = intake
        self._folder = folder
        self._warnings = FrameWarnings()

    def record_arrivals(self) -> None:
        """Queue the files that the intake has read."""
        waiting = self._intake.arrivals
        batch = [waiting[index] for index in range(min(len(waiting), _ARRIVALS_PER_TURN))]
        if batch:
            self._register(batch)
        for _ in batch:
            waiting.popleft()

    def next_task(self, crew: Crew) -> Task | None:
        """Claim a frame for the crew, or else a seam."""
        own_seams = seams.for_daemon(self._settings.pipeline)
        return self.foreman.take(
            frame_queue.claim_next, partial(self._frame_work, crew)
        ) or self.foreman.take(
            lambda connection: seams.claim_next(connection, "daemon", own_seams),
            self.foreman.seam_work,
        )

    def plan_alerts(self) -> None:
        """Queue what is due after a change to any passage, whoever has made it."""
        with self._database.read() as connection:
            if not told.untold(connection, 1):
                return
        with self._database.write() as connection:
            plan_alerts(connection, self._settings.destinations)

    def _register(self, batch: Sequence[Arrival]) -> None:
        try:
            with self._database.write() as connection:
                for arrival in batch:
                    self._register_one(connection, arrival)
        except DATABASE_ERRORS:
            raise
        except Exception as error:  # One file must not keep the others out.
            if len(batch) > 1:
                for arrival in batch:
                    self._register([arrival])
                return
            message = str(unstorable(batch[0].state.path, error))
            with self._database.write() as connection:
                self._report(connection, "frame", message)

    def _register_one(self, connection: Connection, arrival: Arrival) -> None:
        night = night_of(arrival.arrived_utc, home_longitude_deg(self._settings))
        frame_id = arrivals.register(connection, arrival, night)
        if frame_id and arrival.error:
            self._report(connection, "frame", arrival.error)
        elif frame_id:
            log.info("%s: queued as frame %d", arrival.state.path, frame_id)
        elif not arrival.error:
            log.info("%s: these bytes are known already", arrival.state.path)

    def _frame_work(self, crew: Crew, connection: Connection, frame_id: int) -> Work:
        # A lone frame borrows the cores of the workers that have nothing to do.
        is_alone = crew.idle and not jobs.has_due(connection, tables.frames)
        threads = min(threads_for_one_frame(), crew.size) if is_alone else 1
        source = arrivals.source_of(connection, frame_id)
        task = partial(self.foreman.planner.frame, source, threads=threads)
        return Work(str(source.paths[0]), task, partial(self._save_frame, frame_id))

    def _save_frame(
        self, frame_id: int, connection: Connection, ccds: Sequence[FrameResult]
    ) -> None:
        if not frame_queue.save(connection, frame_id, ccds, self._settings.pipeline):
            log.info("%s: these pixels are known already", ccds[0].path)
            return
        plan_alerts(connection, self._settings.destinations)
        found = counted(sum(len(each.detections) for each in ccds), "detection")
        log.info("%s: %s in %.1f s", ccds[0].path, found, sum(each.seconds for each in ccds))
        for result in ccds:
            self._warnings.log(result)

    def _patience(self, error: BaseException, claim: Claim) -> Patience:
        is_away = not self._folder.available
        return patience_for(error, claim, self._settings.daemon, folder_is_away=is_away)

    def _note_failure(
        self, connection: Connection, claim: Claim, error: BaseException, message: str
    ) -> None:
        if claim.queue is tables.chores:  # Little is lost by one, so nobody is called.
            log.info("idle work given up: %s", message)
        elif claim.queue is tables.seams:
            self._report(connection, "seam", message)
        else:
            self._report(connection, "frame", message)
            if isinstance(error, FileGoneError):
                self._intake.forget(arrivals.forget_files(connection, claim.id))

    def _report(self, connection: Connection, what: str, message: str) -> None:
        log.error("%s failed: %s", what, message)
        announce_problem(connection, self._settings.destinations, f"failed_{what}", message)
