"""Wait until a file is finished, then take its checksum. The newest file goes first."""

import heapq
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path

from ilmt_services.daemon.folder import Sign
from ilmt_services.settings import Settings
from ilmt_services.work import contents
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.mounts import network_filesystem
from ilmt_streaks.store.queue.records import Arrival, FileState

_POLL_S = 0.05
_RECHECK_S = 0.5
# An open file is proof of a writer, where zeros are only a hint: it earns this many stalls.
_OPEN_FILE_STALLS = 10


@dataclass
class _Incoming:
    state: FileState
    seen_utc: datetime = field(default_factory=utc_now)
    seen_at: float = field(default_factory=time.monotonic)
    sign: Sign | None = None
    """Why the file, as it is now, may not need to settle."""

    @cached_property
    def written_bytes(self) -> int:
        return contents.written_bytes(Path(self.state.path))

    def quiet_s(self) -> float:
        """Return how long the file has been as it is."""
        age_s = time.time() - self.state.ctime_ns / 1e9 if self.state.ctime_ns else 0
        return max(time.monotonic() - self.seen_at, age_s)


class Intake:
    """Takes offers from any thread, and leaves `arrivals` for the daemon's loop to store."""

    def __init__(self, settings: Settings, wake: Callable[[], None]) -> None:
        self.arrivals: deque[Arrival] = deque()
        self._settings = settings.daemon
        self._hdu = settings.hdu
        self._wake = wake
        self._lock = threading.Lock()
        # Hashes of states, since a year's paths would take far more memory.
        self._known: set[int] = set()
        self._unreadable_until: dict[FileState, float] = {}
        self._incoming: dict[str, _Incoming] = {}
        self._unclosed: set[str] = set()  # Those that we saw created, and not yet closed.
        self._settling: list[tuple[float, str]] = []  # A heap, by when to look again.
        self._settled: list[tuple[int, str]] = []  # A heap, newest first.

    @property
    def idle(self) -> bool:
        return not self._incoming and not self.arrivals

    def remember(self, states: Iterable[FileState]) -> None:
        self._known.update(map(hash, states))

    def forget(self, states: Iterable[FileState]) -> None:
        self._known.difference_update(map(hash, states))

    def offer(self, path: str, sign: Sign | None = None) -> None:
        state = _state_of(path)
        if state is None or hash(state) in self._known:
            return
        with self._lock:
            if self._unreadable_until.get(state, 0) > time.monotonic():
                return
            self._unreadable_until.pop(state, None)
            if path not in self._incoming:
                self._look_again(path, self._settings.settle_s)
            if path not in self._incoming or self._incoming[path].state != state:
                self._incoming[path] = _Incoming(state)
            self._note(path, sign)

    def _note(self, path: str, sign: Sign | None) -> None:
        """Keep a sign. Only a new file's first closing counts: who reopens it may do so again."""
        if sign is None or (sign == "closed" and path not in self._unclosed):
            return
        (self._unclosed.add if sign == "created" else self._unclosed.discard)(path)
        self._incoming[path].sign = sign
        self._look_again(path, 0)

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if not self._examine_next():
                stop.wait(_POLL_S)

    def _examine_next(self) -> bool:
        """Examine one file; False if none is due."""
        with self._lock:
            while self._settling and self._settling[0][0] <= time.monotonic():
                path = heapq.heappop(self._settling)[1]
                if path in self._incoming:  # A sign may have brought its turn forward.
                    heapq.heappush(self._settled, (-self._incoming[path].state.mtime_ns, path))
            if not self._settled:
                return False
            file = self._incoming.get(heapq.heappop(self._settled)[1])
        if file:
            unsettled_s = file.seen_at + self._settings.settle_s - time.monotonic()
            arrival = self._read(file) if unsettled_s <= 0 or self._is_finished(file) else None
            self._conclude(file, arrival, unsettled_s if unsettled_s > 0 else _RECHECK_S)
        return True

    def _is_finished(self, file: _Incoming) -> bool:
        path = Path(file.state.path)
        if file.sign is None or file.sign == "renamed":
            return file.sign is not None
        try:
            return path.is_file() and not _has_writer(path) and contents.is_whole(path, self._hdu)
        except OSError:
            return False

    def _read(self, file: _Incoming) -> Arrival | None:
        """Read a file, or return None while there is reason to wait."""
        state, path = file.state, Path(file.state.path)
        stalls = file.quiet_s() / self._settings.stall_s
        try:
            if contents.file_state(state.path) != state:
                return None
            if not path.is_file():
                raise OSError(0, "it is not a regular file")
            if stalls < _OPEN_FILE_STALLS and _has_writer(path):
                return None
            if stalls < 1 and contents.looks_reserved(state.size_bytes, file.written_bytes):
                return None
            read = contents.read_contents(path)
        except OSError as error:
            cause = f"{path} cannot be read: {error.strerror}"
            failure = Arrival(state=state, arrived_utc=file.seen_utc, error=cause)
            return failure if stalls >= 1 else None
        return Arrival(state=state, arrived_utc=file.seen_utc, contents=read)

    def _conclude(self, file: _Incoming, arrival: Arrival | None, delay_s: float) -> None:
        path = file.state.path
        state = _state_of(path)
        with self._lock:
            if arrival and state == arrival.state and hash(state) not in self._known:
                self._accept(arrival)
            elif state and hash(state) not in self._known:
                if state != self._incoming[path].state:
                    self._incoming[path] = _Incoming(state)
                self._look_again(path, delay_s)
                return
            del self._incoming[path]
            self._unclosed.discard(path)

    def _accept(self, arrival: Arrival) -> None:
        if arrival.error:
            self._unreadable_until[arrival.state] = time.monotonic() + self._settings.stall_s
        else:
            self._known.add(hash(arrival.state))
        self.arrivals.append(arrival)
        self._wake()

    def _look_again(self, path: str, delay_s: float) -> None:
        heapq.heappush(self._settling, (time.monotonic() + delay_s, path))


def _state_of(path: str) -> FileState | None:
    """Return None for a file that is gone. One that cannot be examined is there all the same."""
    try:
        return contents.file_state(path)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError:
        return FileState(path, 0, 0, 0)


def _has_writer(path: Path) -> bool:
    # A network filesystem refuses leases for reasons of its own.
    return contents.is_open_for_writing(path) and not network_filesystem(path)
