"""Notice files in the watched folder. Events make it fast; the rescan is the truth."""

import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from ilmt_services.work.folders import frame_files, free_space
from ilmt_streaks.frames.names import is_frame_name

log = logging.getLogger(__name__)

_EVENTS = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileClosedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirMovedEvent,
]


class Folder(events.FileSystemEventHandler):
    """Calls `offer` with the path of each frame file, many times over, from its own threads."""

    def __init__(self, root: Path, offer: Callable[[str], None]) -> None:
        self.root = root
        self.scanned = False
        """Whether a whole scan has ended."""
        self.available = True
        self.problem: str | None = None
        self.free_bytes: int | None = None
        """Read by the scan, so that a hung mount cannot hang the daemon's loop."""
        self.scan_began: float | None = None
        """By the monotonic clock; None between scans."""
        self._offer = offer
        self._device: int | None = None
        self._observer: BaseObserver | None = None
        self._observed: tuple[int, int] | None = None

    def run(self, rescan_s: float, stop: threading.Event) -> None:
        while not stop.is_set():
            self.scan_began = time.monotonic()
            self._scan()
            self.scan_began = None
            stop.wait(rescan_s)
        self._stop_observer()

    def _scan(self) -> None:
        problems: list[str] = []
        try:
            self._observe(self._identity())
        except OSError as error:
            self.available, self._observed = False, None
            problems.append(f"{self.root} is not available: {error.strerror}")
        else:
            self.available, self.free_bytes = True, free_space(self.root)
            for path in frame_files(str(self.root), problems):
                self._offer(path)
        self.problem = problems[0] if problems else None
        self.scanned = True

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        path = Path(os.fsdecode(event.dest_path or event.src_path))
        if not path.is_relative_to(self.root) or _is_hidden(path.relative_to(self.root)):
            return
        if event.is_directory:
            for inner in frame_files(str(path), []):
                self._offer(inner)
        elif is_frame_name(path.name):
            self._offer(str(path))

    def _identity(self) -> tuple[int, int]:
        """Device and inode. A mount that went leaves an empty folder on another device."""
        stat = self.root.stat()
        with os.scandir(self.root) as entries:
            if any(entries) or self._device is None:
                self._device = stat.st_dev
        if stat.st_dev != self._device:
            raise OSError(0, "it is empty, and no longer on the same mount")
        return stat.st_dev, stat.st_ino

    def _observe(self, identity: tuple[int, int]) -> None:
        """A watch dies with its mount or folder, so a new one of either needs a new watch."""
        if identity == self._observed:
            return
        self._stop_observer()
        self._observed, observer = identity, Observer()
        try:
            observer.schedule(self, str(self.root), recursive=True, event_filter=_EVENTS)
            observer.start()
            self._observer = observer
        except OSError as error:
            log.warning("no events from %s (%s); relying on rescans", self.root, error)

    def _stop_observer(self) -> None:
        if self._observer:
            with suppress(OSError):  # Its mount may be gone.
                self._observer.stop()
            self._observer = None


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)
