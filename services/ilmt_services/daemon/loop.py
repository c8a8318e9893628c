"""The daemon's loop, which is the only thread that touches the database. `_turn` is its stages."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import Connection

from ilmt_services.alerts.sender import Sender
from ilmt_services.daemon import systemd
from ilmt_services.daemon.folder import Folder
from ilmt_services.daemon.idle import IdleWork
from ilmt_services.daemon.intake import Intake
from ilmt_services.daemon.monitor import Monitor
from ilmt_services.daemon.morning import Morning
from ilmt_services.daemon.recorder import Recorder
from ilmt_services.settings import Settings
from ilmt_services.work.crew import Crew, Task
from ilmt_services.work.search import warm_up
from ilmt_services.work.worker import Limits
from ilmt_streaks.store.db import tables
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseUnavailableError
from ilmt_streaks.store.db.guard import FileGuard
from ilmt_streaks.store.passages import told
from ilmt_streaks.store.queue import arrivals, jobs, seams
from ilmt_streaks.text import counted, printable

log = logging.getLogger(__name__)

_TICK_S = 0.25
_HEARTBEAT_S = 5.0
_OUTAGE_PAUSE_S = 1.0
_LAST_DELIVERY_S = 3.0


class _Every:
    """Tells when something is due: at once, and then once a period."""

    def __init__(self, period_s: float) -> None:
        self._period_s = period_s
        self._next = 0.0

    def due(self) -> bool:
        if time.monotonic() < self._next:
            return False
        self._next = time.monotonic() + self._period_s
        return True


class Daemon:
    """The service. It needs a database that it owns and that is up to date."""

    def __init__(
        self,
        database: Database,
        settings: Settings,
        root: Path,
        *,
        prepare: Callable[[], None] = warm_up,
        mishap: str | None = None,
    ) -> None:
        """`mishap` is what became of the database of the daemon before this one."""
        self._database = database
        self._settings = settings
        self._woken = threading.Event()
        self._ending = threading.Event()
        self._stop_asked = False
        self._outage: str | None = None
        self._heartbeat = _Every(min(_HEARTBEAT_S, settings.daemon.rescan_s))
        self._intake = Intake(settings, self._woken.set)
        self._folder = Folder(root, self._intake.offer)
        self._recorder = Recorder(database, settings, self._intake, self._folder)
        self._crew = Crew(settings.workers, Limits.of(settings.daemon), prepare, self._woken)
        self._idle_work = IdleWork(self._recorder.foreman, settings, self._woken)
        self._morning = Morning(database, settings)
        self._sender = Sender(database, settings.destinations, self._woken.set)
        self._monitor = Monitor(database, settings, self._folder, mishap)
        self._guard: FileGuard | None = None

    def stop(self) -> None:
        """Ask the loop to end. Any thread may call this."""
        self._stop_asked = True

    def run(self, *, once: bool = False, until: Callable[[], bool] = lambda: False) -> bool:
        """Work until stopped. With `once`: until all is done, and say whether all went well."""
        with ExitStack() as stack:
            if file := self._database.file:
                self._guard = stack.enter_context(closing(FileGuard(self._database, file)))
            return self._run(once, until)

    def _run(self, once: bool, until: Callable[[], bool]) -> bool:
        started_utc = utc_now()
        threads = self._start_threads()
        log.info("watching %s, into %s", self._folder.root, self._database.name)
        systemd.notify("READY=1")
        try:
            self._loop(threads, once, until)
            systemd.notify("STOPPING=1")
        finally:
            self._shut_down()
        if not once:
            return True
        with self._database.read() as connection:
            queues = (tables.frames, tables.seams)
            failed = any(jobs.count_failed(connection, each, started_utc) for each in queues)
            unsearched = failed or self._has_work(connection)
        return not (unsearched or self._folder.problem or self._sender.undelivered())

    def _start_threads(self) -> list[threading.Thread]:
        with self._database.write() as connection:
            # If `reprocess` is still at work, it repeats these. If not, they would block seams.
            jobs.release_abandoned(connection, "reprocess")
            self._intake.remember(arrivals.known_files(connection))
            self._monitor.watch_failed_files(connection)
        scan_arguments = self._settings.daemon.rescan_s, self._ending
        threads = [
            threading.Thread(target=self._folder.run, args=scan_arguments, daemon=True),
            threading.Thread(target=self._intake.run, args=[self._ending], daemon=True),
        ]
        for thread in threads:
            thread.start()
        return threads

    def _loop(self, threads: list[threading.Thread], once: bool, until: Callable[[], bool]) -> None:
        watchdog = _Every(systemd.watchdog_period_s())
        while not (self._stop_asked or until()):
            if not all(thread.is_alive() for thread in threads):
                raise RuntimeError("the watch on the folder has died")
            if watchdog.due():
                systemd.notify("WATCHDOG=1")
            self._woken.clear()
            try:
                if self._turn(once):
                    return
                self._note_outage(None)
                self._woken.wait(0 if self._intake.arrivals else _TICK_S)
            except DatabaseUnavailableError as error:
                self._note_outage(str(error))
                time.sleep(_OUTAGE_PAUSE_S)

    def _turn(self, once: bool) -> bool:
        """Run each stage, none of which waits, and return whether a run `once` is over."""
        self._keep_watch()
        self._crew.collect()
        self._recorder.record_arrivals()
        self._recorder.plan_alerts()
        self._crew.dispatch(self._next_task)
        ending = once and self._frames_done()
        finished = self._use_idle_time(once, idle=ending if once else self._is_idle())
        self._sender.step(flush=ending)
        return finished and self._sender.settled(self._settings.health.undelivered_s)

    def _next_task(self) -> Task | None:
        return self._recorder.next_task(self._crew) if self._folder.available else None

    def _release_abandoned(self) -> None:
        """Queue what a killed daemon left, and any claim whose commit was never confirmed."""
        in_hand = self._crew.claims + self._idle_work.claims
        with self._database.write() as connection:
            if released := jobs.release_abandoned(connection, "daemon", in_hand):
                log.info("%s queued again", counted(released, "unfinished job"))

    def _keep_watch(self) -> None:
        if self._guard:
            self._guard.stamp()
        if self._heartbeat.due() or self._outage:
            problems = self._monitor.check()
            self._release_abandoned()
            systemd.notify(f"STATUS={printable('; '.join(problems.values()) or 'watching')}")

    def _use_idle_time(self, once: bool, *, idle: bool) -> bool:
        """Do chores and the digest. Return whether a run `once` has no more of them."""
        finished = self._idle_work.advance(idle=idle and self._folder.available, once=once)
        idle = idle and (finished or not once)
        self._morning.tell_if_due(idle=idle)
        return once and idle

    def _frames_done(self) -> bool:
        if not self._folder.available:
            return True
        if not self._is_idle():
            return False
        with self._database.read() as connection:
            return not self._has_work(connection)

    def _has_work(self, connection: Connection) -> bool:
        return (
            jobs.has_queued(connection, tables.frames)
            or jobs.has_queued(connection, tables.seams, seams.for_daemon(self._settings.pipeline))
            or bool(told.untold(connection, 1))
        )

    def _is_idle(self) -> bool:
        return self._folder.scanned and self._intake.idle and self._crew.idle

    def _note_outage(self, outage: str | None) -> None:
        if outage and outage != self._outage:
            log.error("%s; work waits until it is back", outage)
            systemd.notify(f"STATUS={printable(outage)}")
        elif self._outage and not outage:
            log.info("the database is back")
        self._outage = outage

    def _shut_down(self) -> None:
        self._ending.set()
        self._crew.stop()
        self._idle_work.stop()
        try:
            self._monitor.sign_off()  # First, since it knows a database that is not ours.
            self._sender.finish(_LAST_DELIVERY_S)
            self._release_abandoned()
        except DatabaseUnavailableError as error:
            log.warning("%s; the next start picks up from here", error)
        log.info("stopped")
