"""Notice files in the watched folder. Events make it fast; the rescan is the truth."""

import logging
import os
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Literal

from watchdog import events
from watchdog.observers import Observer

from ilmt_services.work.folders import frame_files, free_space
from ilmt_streaks.frames.names import is_frame_name
from ilmt_streaks.store.db.database import file_identity

log = logging.getLogger(__name__)

Sign = Literal["created", "closed", "renamed"]
"""What has just happened to a file, if that may mean that it is finished."""
Offer = Callable[[str, Sign | None], None]

_SIGNS: dict[type[events.FileSystemEvent], Sign | None] = {
    events.FileCreatedEvent: "created",  # or moved in from elsewhere
    events.FileClosedEvent: "closed",
    events.FileMovedEvent: "renamed",
    events.FileModifiedEvent: None,
    events.DirCreatedEvent: None,
    events.DirMovedEvent: None,
}


class Folder:
    """Calls `offer` with the path of each frame file, many times over, from its own threads."""

    def __init__(self, root: Path, offer: Offer) -> None:
        self.root = root
        self.scanned = False
        """Whether a whole scan has ended."""
        self.available = True
        self.problem: str | None = None
        self.free_bytes: int | None = None
        """The free space, which the scan reads so that a hung mount cannot hang the loop."""
        self.scan_began: float | None = None
        """When the scan began, by the monotonic clock. It is None between scans."""
        self.failed_files: Collection[str] = ()
        """Each scan looks whether these are still there, and lists the others in `deleted`."""
        self.deleted: Collection[str] = ()
        self._offer = offer
        self._device: int | None = None
        self._watches: dict[Path, _Watch] = {}

    def run(self, rescan_s: float, stop: threading.Event) -> None:
        """Scan the folder again and again, until `stop` is set."""
        while not stop.is_set():
            self.scan_began = time.monotonic()
            self._scan()
            self.scan_began = None
            stop.wait(rescan_s)
        self._stop_watches(set(self._watches))

    def _scan(self) -> None:
        problems: list[str] = []
        try:
            self._require_mount()
        except OSError as error:
            self.available = False
            self._stop_watches(set(self._watches))
            problems.append(f"{self.root} is not available: {error.strerror}")
        else:
            self.available, self.free_bytes = True, free_space(self.root)
            self._watch(self.root)
            self.deleted = [path for path in self.failed_files if _is_deleted(path)]
            links: list[str] = []
            for path in frame_files(str(self.root), problems, links):
                self._offer(path, None)
            self._stop_watches(self._watches.keys() - {self.root, *map(Path, links)})
            for link in links:
                self._watch(Path(link))
        self.problem = problems[0] if problems else None
        self.scanned = True

    def _require_mount(self) -> None:
        """Raise `OSError` if the mount has gone, which leaves an empty folder on another device."""
        device = self.root.stat().st_dev
        with os.scandir(self.root) as entries:
            if any(entries) or self._device is None:
                self._device = device
        if device != self._device:
            raise OSError(0, "it is empty, and no longer on the same mount")

    def _watch(self, folder: Path) -> None:
        """Start a watch, also where the old one has died with its mount or its folder."""
        if folder in self._watches and self._watches[folder].identity != file_identity(folder):
            self._stop_watches({folder})
        if folder not in self._watches:
            self._watches[folder] = _Watch(folder, self._offer)

    def _stop_watches(self, folders: set[Path]) -> None:
        for folder in folders:
            self._watches.pop(folder).stop()


class _Watch(events.FileSystemEventHandler):
    """The events of one tree. inotify follows no link, so each linked folder needs its own."""

    def __init__(self, folder: Path, offer: Offer) -> None:
        self.identity = file_identity(folder)
        self._folder = folder
        self._target = Path(os.path.realpath(folder))
        self._offer = offer
        self._observer = Observer()
        try:
            target = str(self._target)
            self._observer.schedule(self, target, recursive=True, event_filter=list(_SIGNS))
            self._observer.start()
        except OSError as error:
            log.warning("no events from %s (%s); relying on rescans", folder, error)

    def stop(self) -> None:
        with suppress(OSError):  # Its mount may be gone.
            self._observer.stop()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        real = Path(os.fsdecode(event.dest_path or event.src_path))
        if not real.is_relative_to(self._target) or _is_hidden(real.relative_to(self._target)):
            return
        path = self._folder / real.relative_to(self._target)
        if event.is_directory:
            for inner in frame_files(str(path), []):
                self._offer(inner, None)
        elif is_frame_name(path.name):
            self._offer(str(path), None if event.is_synthetic else _SIGNS.get(type(event)))


def _is_deleted(path: str) -> bool:
    try:
        os.lstat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError)
    return False


def _is_hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)
