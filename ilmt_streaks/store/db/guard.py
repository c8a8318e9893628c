"""Notice that the SQLite file was deleted or replaced: SQLite itself goes on writing to nothing."""

import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database, file_identity
from ilmt_streaks.store.db.errors import DatabaseReplacedError

_USER_VERSION_AT = 60  # four bytes of the file's header, which SQLite leaves to its user
_STILL_S = 1.0  # a copy that is under way changes the file more often than this


class FileGuard:
    """Makes the database's transactions raise `DatabaseReplacedError` once its file is another.

    A new file shows by its inode. One that was copied over the old shows by a count that `stamp`
    keeps in the header. When the error is raised, the path holds a database that can be opened.
    """

    def __init__(self, database: Database, file: Path) -> None:
        self._database = database
        self._file = file
        self._sidecars = [Path(f"{file}-wal"), Path(f"{file}-shm")]
        self._connection = sqlite3.connect(file, timeout=0, isolation_level=None)
        self._written: int = self._pragma("user_version")
        # Never closed before the connections: that would drop all of this process's locks.
        self._descriptor = os.open(file, os.O_RDONLY)
        self._seen = min(self._stamp_in_file(), self._written)
        self._identities = {path: file_identity(path) for path in (file, *self._sidecars)}
        self._data_version: int | None = None
        self._news: str | None = None
        database.check_file = self._check

    def stamp(self) -> None:
        """Count a change, and move it from the write-ahead log, which a new file would inherit."""
        self._check()
        with suppress(sqlite3.OperationalError):  # Locked or full: the next call does it.
            if (version := self._pragma("data_version")) != self._data_version:
                self._written += 1
                self._connection.execute(f"PRAGMA user_version = {self._written}")
                self._pragma("wal_checkpoint(PASSIVE)")
                self._data_version = version
        self._check()

    def close(self) -> None:
        self._database.close()
        self._connection.close()
        os.close(self._descriptor)

    def _check(self) -> None:
        if self._news is None:
            stamp = self._stamp_in_file()
            overwritten = not self._seen <= stamp <= self._written
            ours = [path for path, was in self._identities.items() if file_identity(path) == was]
            if not overwritten and len(ours) == len(self._identities):
                self._seen = stamp
                return
            _remove([path for path in self._sidecars if path in ours])
            try:
                self._news = self._adopt() if overwritten else self._rescue()
            except (OSError, sqlite3.Error) as error:
                raise self._database.explained(error) from None
        raise DatabaseReplacedError(f"the database {self._file} {self._news}")

    def _rescue(self) -> str:
        """Save what we still hold open, and put it back unless another file has come."""
        saved = Path(f"{self._file}.rescued-{utc_now():%Y%m%dT%H%M%S}")
        saved.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(saved)) as copy:
                self._connection.backup(copy)
        except sqlite3.Error:
            _remove([saved])
            raise
        self._wait_until_still()
        if file_identity(self._file) not in (None, self._identities[self._file]):
            return f"was replaced; work goes on in the new file, and the old is saved as {saved}"
        self._put_in_place(saved)
        return "or its log was deleted; the daemon has put it back, and nothing is lost"

    def _adopt(self) -> str:
        """Give the new contents a new inode, or our connections would write there on closing."""
        self._wait_until_still()
        self._put_in_place(Path(shutil.copy2(self._file, f"{self._file}.adopted")))
        return "was overwritten; work goes on from what it holds now"

    def _put_in_place(self, new: Path) -> None:
        _remove(self._sidecars)
        new.replace(self._file)

    def _wait_until_still(self) -> None:
        while True:
            before = _last_change(self._file)
            time.sleep(_STILL_S)
            if _last_change(self._file) == before:
                return

    def _stamp_in_file(self) -> int:
        return int.from_bytes(os.pread(self._descriptor, 4, _USER_VERSION_AT), signed=True)

    def _pragma(self, name: str) -> int:
        return int(self._connection.execute(f"PRAGMA {name}").fetchall()[0][0])


def _last_change(file: Path) -> int | None:
    try:
        return file.stat().st_ctime_ns
    except FileNotFoundError:
        return None


def _remove(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
