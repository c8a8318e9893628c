"""Turn arrivals and the workers' outcomes into rows and alerts, one transaction each."""

import logging
from collections.abc import Sequence

from sqlalchemy import Connection

from ilmt_services.alerts.rules import announce_problem, plan_alerts
from ilmt_services.daemon.folder import Folder
from ilmt_services.daemon.intake import Intake
from ilmt_services.settings import Settings
from ilmt_services.work.contents import continues
from ilmt_services.work.failures import UNSTORABLE, describe, describe_seam, unstorable
from ilmt_services.work.search import FileGoneError
from ilmt_services.work.tasks import FrameOutcome, SeamOutcome
from ilmt_services.work.worker import WorkerKilledError
from ilmt_streaks.frames.errors import CalibrationFrameError, FrameError, IncompleteFrameError
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.passages import told
from ilmt_streaks.store.queue import (
    arrivals,
    frame_queue,
    same_pixels,
    seams,
)
from ilmt_streaks.store.queue.frame_queue import Claim
from ilmt_streaks.store.queue.records import Join
from ilmt_streaks.store.queue.results import home_longitude_deg, save_search
from ilmt_streaks.text import counted

log = logging.getLogger(__name__)

# Keeps the loop turning while a large backlog comes in.
_ROWS_PER_TURN = 50
_LONGEST_PAUSE_S = 60


class Recorder:
    """Nothing is dropped before its transaction is committed, so an outage only delays it."""

    def __init__(
        self, database: Database, settings: Settings, intake: Intake, folder: Folder
    ) -> None:
        self._database = database
        self._settings = settings
        self._intake = intake
        self._folder = folder

    def record_arrivals(self) -> None:
        waiting = self._intake.arrivals
        batch = [waiting[index] for index in range(min(len(waiting), _ROWS_PER_TURN))]
        if not batch:
            return
        with self._database.write() as connection:
            for arrival in batch:
                self._register(connection, arrival)
        for _ in batch:
            waiting.popleft()

    def record_outcome(self, claim: Claim, outcome: FrameOutcome) -> None:
        if isinstance(outcome, FrameResult):
            try:
                return self._save(claim, outcome)
            except UNSTORABLE as error:
                outcome = unstorable(claim.paths[0], error)
        with self._database.write() as connection:
            return self._handle_error(connection, claim, outcome)

    def record_seam(self, seam: seams.Seam, outcome: SeamOutcome) -> None:
        if isinstance(outcome, tuple):
            try:
                return self._save_joins(seam, outcome)
            except UNSTORABLE as error:
                outcome = unstorable(seam.tiles[1].paths[0], error)
        with self._database.write() as connection:
            return self._handle_seam_error(connection, seam, outcome)

    def plan_alerts(self) -> None:
        """Queue what is due after a change to any passage, whoever has made it."""
        with self._database.read() as connection:
            if not told.untold(connection, 1):
                return
        with self._database.write() as connection:
            plan_alerts(connection, self._settings.destinations)

    def _register(self, connection: Connection, arrival: arrivals.Arrival) -> None:
        night = night_of(arrival.arrived_utc, home_longitude_deg(self._settings))
        frame_id = arrivals.register(connection, arrival, night, continues)
        if frame_id and arrival.error:
            self._report_failure(connection, arrival.error)
        elif frame_id:
            log.info("%s: queued as frame %d", arrival.state.path, frame_id)
        elif not arrival.error:
            log.info("%s: these bytes are known already", arrival.state.path)

    def _save(self, claim: Claim, result: FrameResult) -> None:
        pipeline = self._settings.pipeline
        with self._database.write() as connection:
            if not frame_queue.finish(connection, claim):
                return
            frame_id, is_news = same_pixels.merge(connection, claim.frame_id, result)
            if not is_news:
                log.info("%s: these are the pixels of frame %d", result.path, frame_id)
                return
            save_search(connection, frame_id, [result], pipeline, claim.arrived_utc)
            seams.add_seams(connection, frame_id)
            plan_alerts(connection, self._settings.destinations)
        outcome = counted(len(result.detections), "detection")
        log.info("%s: %s in %.1f s", result.path, outcome, result.seconds)
        for warning in result.warnings:
            log.warning("%s: %s", result.path, warning)

    def _save_joins(self, seam: seams.Seam, joins: Sequence[Join]) -> None:
        with self._database.write() as connection:
            stored = seams.finish(connection, seam, joins)
            plan_alerts(connection, self._settings.destinations)
        log.info("%s: %s found or joined", seam.name, counted(len(stored), "detection"))

    def _handle_error(self, connection: Connection, claim: Claim, error: BaseException) -> None:
        message = describe(claim.paths[0], error)
        if isinstance(error, CalibrationFrameError):
            frame_queue.skip(connection, claim, message)
            log.info("skipped %s", message)
            return
        tries, delay_s = self._patience(error, claim.attempt, claim.failures)
        if tries is None or claim.failures + 1 < tries:
            frame_queue.postpone(
                connection, claim, message, delay_s=delay_s, blame=tries is not None
            )
            log.warning("%s; trying again in %g s", message, delay_s)
        elif frame_queue.fail(connection, claim, message):
            self._report_failure(connection, message)
            if isinstance(error, FileGoneError):
                self._intake.forget(arrivals.forget_files(connection, claim.frame_id))

    def _handle_seam_error(
        self, connection: Connection, seam: seams.Seam, error: BaseException
    ) -> None:
        message = describe_seam(seam, error)
        tries, delay_s = self._patience(error, seam.failures + 1, seam.failures)
        if tries is None or seam.failures + 1 < tries:
            seams.postpone(connection, seam, message, delay_s=delay_s, blame=tries is not None)
            log.warning("%s; trying again in %g s", message, delay_s)
        else:
            seams.fail(connection, seam, message)
            self._report_failure(connection, message, "seam")

    def _patience(
        self, error: BaseException, attempt: int, failures: int
    ) -> tuple[int | None, float]:
        """How many such errors fail the work (None: no number does), and the pause between."""
        limits = self._settings.daemon
        if isinstance(error, WorkerKilledError):
            return None, min(attempt / 2, _LONGEST_PAUSE_S)
        if isinstance(error, FileGoneError) and not self._folder.available:
            return None, limits.rescan_s
        if isinstance(error, FileGoneError | IncompleteFrameError):
            return 2, limits.stall_s
        if isinstance(error, FrameError):
            return 1, 0
        return limits.max_attempts, min(failures + 1, _LONGEST_PAUSE_S)

    def _report_failure(self, connection: Connection, message: str, what: str = "frame") -> None:
        log.error("%s failed: %s", what, message)
        announce_problem(connection, self._settings.destinations, f"failed_{what}", message)
