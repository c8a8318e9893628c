"""Turn arrivals and the workers' outcomes into rows and alerts, one transaction each."""

import logging

from sqlalchemy import Connection
from sqlalchemy.exc import StatementError

from ilmt_services.alerts.rules import announce_detection, announce_problem
from ilmt_services.daemon.contents import continues
from ilmt_services.daemon.intake import Intake
from ilmt_services.daemon.search import FileGoneError
from ilmt_services.daemon.worker import WorkerCrashedError, WorkerKilledError
from ilmt_services.settings import Settings
from ilmt_streaks.frames.errors import FrameError, IncompleteFrameError
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.store import arrivals, queue
from ilmt_streaks.store.database import Database
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.queue import Claim
from ilmt_streaks.store.results import home_longitude_deg, save_search

log = logging.getLogger(__name__)

# Keeps the loop turning while a large backlog comes in.
_ARRIVALS_PER_STEP = 50
_LONGEST_PAUSE_S = 60


class Recorder:
    """Nothing is dropped before its transaction is committed, so an outage only delays it."""

    def __init__(self, database: Database, settings: Settings, intake: Intake) -> None:
        self._database = database
        self._settings = settings
        self._intake = intake

    def record_arrivals(self) -> None:
        waiting = self._intake.arrivals
        batch = [waiting[index] for index in range(min(len(waiting), _ARRIVALS_PER_STEP))]
        if not batch:
            return
        with self._database.write() as connection:
            for arrival in batch:
                self._register(connection, arrival)
        for _ in batch:
            waiting.popleft()

    def record_outcome(
        self, claim: Claim, outcome: FrameResult | BaseException, *, folder_available: bool = True
    ) -> None:
        if isinstance(outcome, FrameResult):
            try:
                return self._save(claim, outcome)
            except (StatementError, ValueError, TypeError, OverflowError) as error:
                cause = getattr(error, "orig", error)
                outcome = FrameError(f"{claim.paths[0]}: its result cannot be stored: {cause}")
        with self._database.write() as connection:
            return self._handle_error(connection, claim, outcome, folder_available)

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
            if not queue.finish(connection, claim):
                return
            for found in save_search(
                connection, claim.frame_id, result, pipeline, claim.arrived_utc
            ):
                announce_detection(connection, self._settings.destinations, "initial", found)
        log.info("%s: %d detections in %.1f s", result.path, len(result.detections), result.seconds)
        for warning in result.warnings:
            log.warning("%s: %s", result.path, warning)

    def _handle_error(
        self, connection: Connection, claim: Claim, error: BaseException, folder_available: bool
    ) -> None:
        message = _describe(claim, error)
        tries, delay_s = self._patience(claim, error, folder_available)
        if tries is None or claim.failures + 1 < tries:
            queue.postpone(connection, claim, message, delay_s=delay_s, blame=tries is not None)
            log.warning("%s; trying again in %g s", message, delay_s)
        elif queue.fail(connection, claim, message):
            self._report_failure(connection, message)
            if isinstance(error, FileGoneError):
                self._intake.forget(arrivals.forget_files(connection, claim.frame_id))

    def _patience(
        self, claim: Claim, error: BaseException, folder_available: bool
    ) -> tuple[int | None, float]:
        """How many such errors fail the frame (None: no number does), and the pause between."""
        limits = self._settings.daemon
        if isinstance(error, WorkerKilledError):
            return None, min(claim.attempt / 2, _LONGEST_PAUSE_S)
        if isinstance(error, FileGoneError) and not folder_available:
            return None, limits.rescan_s
        if isinstance(error, FileGoneError | IncompleteFrameError):
            return 2, limits.stall_s
        if isinstance(error, FrameError):
            return 1, 0
        return limits.max_attempts, min(claim.failures + 1, _LONGEST_PAUSE_S)

    def _report_failure(self, connection: Connection, message: str) -> None:
        log.error("frame failed: %s", message)
        announce_problem(connection, self._settings.destinations, "failed_frame", message)


def _describe(claim: Claim, error: BaseException) -> str:
    if isinstance(error, FrameError | FileGoneError):
        return str(error)
    if isinstance(error, WorkerCrashedError | WorkerKilledError):
        return f"{claim.paths[0]}: {error}"
    log.error("%s: unexpected error", claim.paths[0], exc_info=error)
    return f"{claim.paths[0]}: {type(error).__name__}: {error}"
