"""Put what went wrong with a frame or a seam into one line, which names the file."""

import logging
from pathlib import Path

from sqlalchemy.exc import StatementError

from ilmt_services.work.search import FileGoneError
from ilmt_services.work.worker import WorkerCrashedError, WorkerKilledError
from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.store.queue import seams

log = logging.getLogger(__name__)

UNSTORABLE = (StatementError, ValueError, TypeError, OverflowError)
"""What storing a result raises when the result, and not the database, is at fault."""


def unstorable(path: Path, error: Exception) -> FrameError:
    return FrameError(f"{path}: its result cannot be stored: {getattr(error, 'orig', error)}")


def describe_seam(seam: seams.Seam, error: BaseException) -> str:
    return f"{seam.name}: {describe(seam.tiles[1].paths[0], error)}"


def describe(path: Path, error: BaseException) -> str:
    if isinstance(error, FrameError | FileGoneError):
        return str(error)
    if isinstance(error, WorkerCrashedError | WorkerKilledError):
        return f"{path}: {error}"
    log.error("%s: unexpected error", path, exc_info=error)
    return f"{path}: {type(error).__name__}: {error}"
