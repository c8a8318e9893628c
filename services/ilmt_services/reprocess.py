"""Search an archive again, on Dask. Each result is stored as it comes, so a new run goes on."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from ilmt_services import cluster
from ilmt_services.errors import SettingsError
from ilmt_services.settings import Settings
from ilmt_services.work import contents
from ilmt_services.work.crew import Task
from ilmt_services.work.failures import DATABASE_ERRORS, Patience, describe, unstorable
from ilmt_services.work.folders import check_inputs, frame_files, readable_folder
from ilmt_services.work.jobs import Foreman
from ilmt_services.work.reference import store_folder, with_store
from ilmt_services.work.search import Fingerprint, fingerprint
from ilmt_services.work.tasks import FrameOutcome
from ilmt_streaks.frames.errors import CalibrationFrameError
from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.ownership import own
from ilmt_streaks.store.queue import chores, jobs, seams
from ilmt_streaks.store.queue.archive import Archive
from ilmt_streaks.store.queue.jobs import Claim, Condition
from ilmt_streaks.store.queue.records import Arrival, Source
from ilmt_streaks.store.queue.results import any_used_a_reference, software_version
from ilmt_streaks.text import counted

log = logging.getLogger(__name__)

Progress = Callable[[Sequence[str]], Iterable[str]]
_FILES_A_LOG_LINE = 100  # A long run has no terminal, and so no progress bar.


def reprocess_folder(
    folder: Path, settings: Settings, scheduler: str | None, progress: Progress
) -> Counter[str]:
    """Search a folder. Count `searched`, `current` and `skipped` files, `seams` and `failed`."""
    root = readable_folder(folder, "read")
    check_inputs(settings)
    if store_folder(settings).is_dir():  # The daemon's own, if it has made one.
        settings = with_store(settings)
    location = settings.database.get_secret_value()
    _upgrade_if_needed(location)
    with own(location, "reprocess") as database:
        _require_reference(database, settings)
        run = _Run(database, settings, root, progress)
        if run.has_work:
            with cluster.connect(scheduler, settings.workers) as client:
                cluster.run_tasks(client, settings.daemon, run.next_task)
                cluster.run_tasks(client, settings.daemon, run.next_seam)
                run.queue_injections()
                cluster.run_tasks(client, settings.daemon, run.next_injection)
    return run.tally


def _require_reference(database: Database, settings: Settings) -> None:
    """Refuse to replace results that had a reference by shallower ones, unless that is meant."""
    folder = store_folder(settings)
    if folder.is_dir() or settings.reference.files or not settings.reference.enabled:
        return
    with database.read() as connection:
        if any_used_a_reference(connection):
            raise SettingsError(
                f"earlier searches had a reference, and there is none in {folder}: name it with "
                "--reference-dir, or set reference.enabled to false and lose the faintest tracks"
            )


def _upgrade_if_needed(location: str) -> None:
    """Migrate in the daemon's role, since the tables must not change under a running one."""
    with closing(Database(location)) as database:
        if schema.stored_revision(database) == schema.known_revisions()[-1]:
            return
    with own(location) as database:
        schema.upgrade(database)


class _Run:
    """Hands out the tasks of one run, and stores their outcomes."""

    def __init__(
        self, database: Database, settings: Settings, root: Path, progress: Progress
    ) -> None:
        self.tally: Counter[str] = Counter()
        self._database = database
        self._archive = Archive(settings.pipeline, shared=database.file is None)
        self._foreman = Foreman(database, settings, _no_patience, self._note_failure)
        self._settings = settings
        paths = self._paths_to_search(root)
        self._total = len(paths)
        self._paths = enumerate(progress(paths), start=1)
        with database.write() as connection:
            jobs.release_abandoned(connection, "reprocess")
            seams.retry(connection, seams.IS_REPROCESSED)
            has_seams = jobs.has_queued(connection, tables.seams, seams.IS_REPROCESSED)
        self.has_work = bool(paths or has_seams or self.queue_injections())

    def next_task(self) -> Task | None:
        """Return the next seam or file. Seams come first, so that tracks are soon whole.

        A seam with an old search waits for the end, since that search may be the next to go.
        """
        if task := self.next_seam(seams.SEARCHED_ALIKE):
            return task
        number, path = next(self._paths, (0, None))
        if path is None:
            return None
        if number % _FILES_A_LOG_LINE == 0:
            log.info("at file %d of %d; %d failed", number, self._total, self.tally["failed"])
        return Task(fingerprint, (path,), partial(self._search_if_new, Path(path)))

    def next_seam(self, *conditions: Condition) -> Task | None:
        """Claim a seam that `reprocess` has queued."""

        def claim(connection: Connection) -> Claim | None:
            return seams.claim_next(connection, "reprocess", seams.IS_REPROCESSED, *conditions)

        task = self._foreman.take(claim, self._foreman.seam_work)
        self.tally["seams"] += bool(task)
        return task

    def queue_injections(self) -> int:
        """Queue the sample of all frames that these settings have searched. Count what waits."""
        pipeline = self._settings.pipeline
        with self._database.write() as connection:
            chores.add_injections(connection, pipeline, self._settings.survey.inject_every)
            return chores.count_injections(connection, pipeline)

    def next_injection(self) -> Task | None:
        """Claim an injection."""
        claim = partial(chores.claim_injection, role="reprocess", settings=self._settings.pipeline)
        return self._foreman.take(claim, self._foreman.chore_work)

    def _paths_to_search(self, root: Path) -> list[str]:
        """Return them by name, so that a night's tiles come together and share its catalogue."""
        with self._database.read() as connection:
            current = set(map(hash, self._archive.current_files(connection)))
        problems: list[str] = []
        found = sorted(frame_files(str(root), problems))
        for problem in problems:
            self._complain(problem)
        paths = [path for path in found if _state_hash(path) not in current]
        self.tally["current"] = len(found) - len(paths)
        log.info("%s: %d of %s to search", root, len(paths), counted(len(found), "file"))
        return paths

    def _search_if_new(self, path: Path, seen: Fingerprint | BaseException) -> Task | None:
        if isinstance(seen, BaseException):
            self._complain(describe(str(path), seen))
            return None
        if seen.version != software_version():
            raise SettingsError(f"a worker has ilmt-streaks {seen.version}, not this version")
        arrival = Arrival(state=seen.state, arrived_utc=utc_now(), contents=seen.contents)
        if self._is_current(arrival):
            return None
        source = Source((path,), (seen.contents.sha256,))
        return self._foreman.planner.frame(source, partial(self._store_frame, arrival))

    def _is_current(self, arrival: Arrival) -> bool:
        with self._database.write() as connection:
            current = self._archive.link_if_current(connection, arrival)
        self.tally["current"] += current
        return current

    def _store_frame(self, arrival: Arrival, outcome: FrameOutcome) -> None:
        path = arrival.state.path
        if not isinstance(outcome, BaseException):
            try:
                with self._database.write() as connection:
                    stored = self._archive.save(connection, arrival, outcome)
                self.tally["searched" if stored else "current"] += 1
                return
            except DATABASE_ERRORS:
                raise
            except Exception as error:
                outcome = unstorable(path, error)
        if isinstance(outcome, CalibrationFrameError):
            with self._database.write() as connection:
                self._archive.skip(connection, arrival, str(outcome))
            self.tally["skipped"] += 1
            return
        if self._is_current(arrival):
            return
        self._complain(message := describe(path, outcome))
        with self._database.write() as connection:
            self._archive.fail(connection, arrival, message)

    def _note_failure(self, _: Connection, claim: Claim, __: BaseException, message: str) -> None:
        if claim.queue is tables.seams:
            self.tally["seams"] -= 1
            self._complain(message)
        else:
            log.info("no tracks injected: %s", message)

    def _complain(self, message: str) -> None:
        log.error("%s", message)
        self.tally["failed"] += 1


def _no_patience(_: BaseException, __: Claim) -> Patience:
    """Give a job up at its first error: the next run tries it again."""
    return Patience(1)


def _state_hash(path: str) -> int | None:
    try:
        return hash(contents.file_state(path))
    except OSError:
        return None  # Its worker will say why.
