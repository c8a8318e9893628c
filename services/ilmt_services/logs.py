"""Logs on stderr, one line a record, fit for a terminal or the journal."""

import logging
import os
import sys
import time
from typing import TYPE_CHECKING

from ilmt_streaks.text import printable

if TYPE_CHECKING:
    from ilmt_streaks.pipeline.results import FrameResult

_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}


class _Formatter(logging.Formatter):
    def __init__(self, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        lines = [record.getMessage()]
        if record.exc_info:
            lines += self.formatException(record.exc_info).splitlines()
        return "\n".join(self._prefix(record) + printable(line) for line in lines)

    def _prefix(self, record: logging.LogRecord) -> str:
        if self._journal:
            return f"<{_SYSLOG_PRIORITIES.get(record.levelno, 3)}>"
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        return f"{stamp} {record.levelname} "


class FrameWarnings:
    """Logs the warnings of frames. One that holds for a whole camera is logged once in a run."""

    def __init__(self) -> None:
        self._given: set[tuple[object, ...]] = set()

    def log(self, result: "FrameResult") -> None:
        """Log what is new among a frame's warnings."""
        for warning in result.warnings:
            topic = result.camera_warnings.get(warning)
            of_camera = (result.instrument, result.shape, topic)
            if topic is None or of_camera not in self._given:
                logging.getLogger(__name__).warning("%s: %s", result.path, warning)
            self._given.add(of_camera)


def start_logging() -> None:
    """Only our own records are shown: those of httpx and Apprise can hold a URL's secrets."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(_stderr_is_journal()))
    for package in ("ilmt_services", "ilmt_streaks"):
        logging.getLogger(package).handlers = [handler]
        logging.getLogger(package).setLevel(logging.INFO)
    logging.getLogger().addHandler(logging.NullHandler())


def _stderr_is_journal() -> bool:
    if "JOURNAL_STREAM" not in os.environ:
        return False
    stream = os.fstat(sys.stderr.fileno())
    return os.environ["JOURNAL_STREAM"] == f"{stream.st_dev}:{stream.st_ino}"
