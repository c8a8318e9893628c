"""The daemon's watch over itself: the heartbeat, and a health alert when a problem begins."""

import logging
import math
import time
from datetime import datetime, timedelta

from sqlalchemy import Connection

from ilmt_services import health
from ilmt_services.alerts.rules import announce_problem
from ilmt_services.daemon.folder import Folder
from ilmt_services.health import Problems
from ilmt_services.settings import Settings
from ilmt_services.work.failures import LONGEST_PAUSE_S
from ilmt_services.work.folders import free_space, low_disk
from ilmt_streaks.sky.settings import Site
from ilmt_streaks.store import heartbeat
from ilmt_streaks.store.clock_jumps import forget_the_future
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseReplacedError
from ilmt_streaks.store.queue import frame_queue
from ilmt_streaks.store.read import summary

log = logging.getLogger(__name__)

# A dead NFS server gives no error: calls to it simply never return.
_LONGEST_SCAN_S = 600
_MISHAP_SHOWN_S = 3600  # long enough for any monitoring to see it
_DARK_BELOW_DEG = -18  # the end of astronomical twilight


class Monitor:
    """Checks the daemon's health at each heartbeat."""

    def __init__(
        self, database: Database, settings: Settings, folder: Folder, mishap: str | None = None
    ) -> None:
        self._database = database
        self._settings = settings
        self._folder = folder
        self._started_utc = utc_now()
        self._problems: Problems = {}
        self._mishap = mishap
        self._last_beat_utc: datetime | None = None

    def check(self) -> Problems:
        """Beat, announce the problems that have begun, and return all that there are."""
        limits = self._settings.health
        with self._database.write() as connection:
            self._require_own_heartbeat(connection)
            now = utc_now()
            self._started_utc = min(self._started_utc, now)
            pauses = self._settings.daemon
            forget_the_future(connection, max(pauses.stall_s, pauses.rescan_s, LONGEST_PAUSE_S))
            self._dismiss_deleted(connection)
            seen_here = self._folder_problems() | self._overdue(connection) | self._recent_mishap()
            health.keep_history(connection, self._settings.health)
            heartbeat.beat(connection, seen_here)
            problems = seen_here | health.queue_problems(connection, limits)
            problems |= health.delivery_problems(connection, limits)
            problems |= health.catalogue_problems(connection)
            problems |= health.telescope_problems(connection, limits)
            for key in problems.keys() - self._problems.keys():
                self._announce(connection, key, problems[key])
        for key in self._problems.keys() - problems.keys():
            log.info("no longer a problem: %s", key)
        self._problems, self._last_beat_utc = problems, now
        return problems

    def watch_failed_files(self, connection: Connection) -> None:
        """Have the folder's scans look whether the files of recent failures are still there."""
        since = utc_now() - health.FAILURES_SHOWN
        self._folder.failed_files = frame_queue.failed_paths(connection, since)

    def sign_off(self) -> None:
        """Note that the daemon has stopped on purpose."""
        with self._database.write() as connection:
            self._require_own_heartbeat(connection)
            self._dismiss_deleted(connection)
            heartbeat.beat(connection, {}, running=False)

    def _dismiss_deleted(self, connection: Connection) -> None:
        deleted, self._folder.deleted = self._folder.deleted, ()
        if deleted:
            for frame_id in frame_queue.dismiss_deleted(connection, deleted):
                log.info("the file of failed frame %d has been deleted", frame_id)
        self.watch_failed_files(connection)

    def _require_own_heartbeat(self, connection: Connection) -> None:
        """Raise if our last beat is lost, as in a restored server or a standby that lagged."""
        beat, ours_utc = heartbeat.last_beat(connection), self._last_beat_utc
        if ours_utc and (beat is None or beat.heartbeat_utc < ours_utc):
            raise DatabaseReplacedError(
                f"the database {self._database.name} has gone back to an earlier state; "
                "work goes on from there"
            )

    def _recent_mishap(self) -> Problems:
        if self._mishap and health.age_s(self._started_utc) < _MISHAP_SHOWN_S:
            return {"database_replaced": self._mishap}
        return {}

    def _announce(self, connection: Connection, key: str, message: str) -> None:
        log.warning("%s", message)
        kind, _, dead_destination = key.partition(":")
        destinations = dict(self._settings.destinations)
        destinations.pop(dead_destination, None)
        # A problem that comes and goes, or outlives a restart, is told once in an hour.
        subject = None if message == self._mishap else f"{key} {utc_now():%F %H}"
        announce_problem(connection, destinations, kind, message, subject)

    def _folder_problems(self) -> Problems:
        problems = {"folder": self._folder.problem} if self._folder.problem else {}
        began = self._folder.scan_began
        if began and time.monotonic() - began > _LONGEST_SCAN_S:
            problems["folder"] = f"{self._folder.root} does not answer; its mount may hang"
        free_bytes = {self._folder.root: self._folder.free_bytes}
        if self._database.file:
            free_bytes[self._database.file.parent] = free_space(self._database.file.parent)
        for place, free in free_bytes.items():
            if message := low_disk(place, free, self._settings.health.min_free_gb):
                problems["low_disk"] = message
        return problems

    def _overdue(self, connection: Connection) -> Problems:
        last_utc = max(summary.last_arrival(connection) or self._started_utc, self._started_utc)
        if frames_overdue(self._settings, last_utc, utc_now()):
            return {"overdue": f"it is dark, and no frame has come since {last_utc:%F %H:%M} UTC"}
        return {}


def is_dark(site: Site, moment: datetime) -> bool:
    """Tell whether astronomical twilight has ended at a site."""
    from ilmt_streaks.sky import earth

    zenith = earth.unit(earth.site_position(site, moment.timestamp()))
    sine = float(zenith @ earth.sun_direction(moment.timestamp()))
    return math.degrees(math.asin(sine)) < _DARK_BELOW_DEG


def frames_overdue(settings: Settings, last_utc: datetime, now: datetime) -> bool:
    """Tell whether it has been dark, with no frame, for the whole of the allowed wait."""
    wait_began = now - timedelta(seconds=settings.health.overdue_s)
    if not settings.health.overdue_s or last_utc > wait_began:
        return False
    site = settings.site or settings.ilmt.site
    return is_dark(site, wait_began) and is_dark(site, now)
