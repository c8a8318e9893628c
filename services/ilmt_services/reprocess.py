"""Search an archive again, on Dask. Each result is stored as it comes, so a new run goes on."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from sqlalchemy import ColumnElement

from ilmt_services import cluster
from ilmt_services.errors import SettingsError
from ilmt_services.settings import Settings
from ilmt_services.work import contents
from ilmt_services.work.failures import UNSTORABLE, describe, describe_seam, unstorable
from ilmt_services.work.folders import check_inputs, frame_files, readable_folder
from ilmt_services.work.reference import store_folder, with_store
from ilmt_services.work.search import Fingerprint, fingerprint, inject_file
from ilmt_services.work.tasks import FrameOutcome, Planner, SeamOutcome, Task
from ilmt_streaks.frames.errors import CalibrationFrameError
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.ownership import own
from ilmt_streaks.store.queue import injections, seams
from ilmt_streaks.store.queue.archive import Archive
from ilmt_streaks.store.queue.arrivals import Arrival
from ilmt_streaks.store.queue.records import Outcome
from ilmt_streaks.store.queue.results import software_version
from ilmt_streaks.text import counted

log = logging.getLogger(__name__)

Progress = Callable[[Sequence[str]], Iterable[str]]
_FILES_A_LOG_LINE = 100  # A long run has no terminal, and so no progress bar.


def reprocess_folder(
    folder: Path, settings: Settings, scheduler: str | None, progress: Progress
) -> Counter[str]:
    """Counts the files `searched`, `current` and `skipped`, the `seams`, and what `failed`."""
    root = readable_folder(folder, "read")
    check_inputs(settings)
    if store_folder(settings).is_dir():  # The daemon's own, if it has made one.
        settings = with_store(settings)
    location = settings.database.get_secret_value()
    _upgrade_if_needed(location)
    with own(location, "reprocess") as database:
        run = _Run(database, settings, root, progress)
        if run.has_work:
            with cluster.connect(scheduler, settings.workers) as client:
                cluster.run_tasks(client, settings.daemon, run.next_task)
                cluster.run_tasks(client, settings.daemon, run.next_seam)
                cluster.run_tasks(
                    client, settings.daemon, partial(next, run.injection_tasks(), None)
                )
    return run.tally


def _upgrade_if_needed(location: str) -> None:
    """In the daemon's role, since the tables must not change under one that is running."""
    with closing(Database(location)) as database:
        if schema.stored_revision(database) == schema.known_revisions()[-1]:
            return
    with own(location) as database:
        schema.upgrade(database)


class _Run:
    def __init__(
        self, database: Database, settings: Settings, root: Path, progress: Progress
    ) -> None:
        self.tally: Counter[str] = Counter()
        self._database = database
        self._archive = Archive(settings.pipeline, contents.continues, shared=database.file is None)
        self._planner = Planner(database, settings.pipeline)
        self._settings = settings
        self._busy: set[int] = set()
        paths = self._paths_to_search(root)
        self._total = len(paths)
        self._paths = enumerate(progress(paths), start=1)
        with database.write() as connection:
            seams.retry(connection, seams.IS_REPROCESSED)
            self.has_work = bool(
                paths
                or seams.has_work(connection, seams.IS_REPROCESSED)
                or injections.next_job(connection, settings.pipeline, settings.survey)
            )

    def next_task(self) -> Task | None:
        """Seams first: until its seam is searched, a passage across two tiles is two rows.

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

    def next_seam(self, *conditions: ColumnElement[bool]) -> Task | None:
        with self._database.read() as connection:
            seam = seams.next_seam(connection, self._busy, seams.IS_REPROCESSED, *conditions)
        if seam is None:
            return None
        self._busy.update(seam.search_ids)
        return self._planner.seam(seam, partial(self._store_seam, seam))

    def injection_tasks(self) -> Iterator[Task]:
        """For the sample of all the frames that these settings have searched, in any run."""
        pipeline, survey = self._settings.pipeline, self._settings.survey
        with self._database.read() as connection:
            jobs = injections.waiting_jobs(connection, pipeline, survey)
        log.info("injecting tracks into %s", counted(len(jobs), "frame"))
        for job in jobs:
            arguments = job.paths, job.sha256, pipeline, survey, job.baseline
            yield Task(inject_file, arguments, partial(self._store_injection, job))

    def _paths_to_search(self, root: Path) -> list[str]:
        """By name, so that a night's tiles come together and share its catalogue."""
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
            self._complain(describe(path, seen))
            return None
        if seen.version != software_version():
            raise SettingsError(f"a worker has ilmt-streaks {seen.version}, not this version")
        arrival = Arrival(
            state=seen.state,
            arrived_utc=utc_now(),
            sha256=seen.sha256,
            written_bytes=seen.written_bytes,
        )
        if self._is_current(arrival):
            return None
        return self._planner.frame([path], seen.sha256, partial(self._store_frame, arrival))

    def _is_current(self, arrival: Arrival) -> bool:
        with self._database.write() as connection:
            current = self._archive.link_if_current(connection, arrival)
        self.tally["current"] += current
        return current

    def _store_frame(self, arrival: Arrival, outcome: FrameOutcome) -> None:
        path = Path(arrival.state.path)
        if not isinstance(outcome, BaseException):
            try:
                with self._database.write() as connection:
                    stored = self._archive.save(connection, arrival, outcome)
                self.tally["searched" if stored else "current"] += 1
                return
            except UNSTORABLE as error:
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

    def _store_seam(self, seam: seams.Seam, outcome: SeamOutcome) -> None:
        self._busy.difference_update(seam.search_ids)
        with self._database.write() as connection:
            if isinstance(outcome, BaseException):
                self._complain(message := describe_seam(seam, outcome))
                seams.fail(connection, seam, message)
            else:
                seams.finish(connection, seam, outcome)
                self.tally["seams"] += 1

    def _store_injection(
        self, job: injections.Job, outcome: Sequence[Outcome] | BaseException
    ) -> None:
        with self._database.write() as connection:
            injections.record(connection, job, outcome)

    def _complain(self, message: str) -> None:
        log.error("%s", message)
        self.tally["failed"] += 1


def _state_hash(path: str) -> int | None:
    try:
        return hash(contents.file_state(path))
    except OSError:
        return None  # Its worker will say why.
