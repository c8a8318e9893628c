"""What went wrong with a job, in one line that names its file, and whether to try it again."""

import logging
from typing import NamedTuple

from ilmt_services.settings import DaemonSettings
from ilmt_services.work.search import FileGoneError
from ilmt_services.work.worker import WorkerCrashedError, WorkerKilledError
from ilmt_streaks.frames.errors import FrameError, IncompleteFrameError, NoRoomError
from ilmt_streaks.store.db.errors import (
    DatabaseReplacedError,
    DatabaseSetupError,
    DatabaseUnavailableError,
)
from ilmt_streaks.store.queue.jobs import Claim

log = logging.getLogger(__name__)

DATABASE_ERRORS = (DatabaseReplacedError, DatabaseSetupError, DatabaseUnavailableError)
"""What a transaction raises when the database is at fault, and not what was to be stored."""
LONGEST_PAUSE_S = 60
_TRIES_FOR_ROOM = 60  # half an hour in all


class Patience(NamedTuple):
    """How often a job is tried after one kind of error."""

    tries: int | None
    """The limit for such errors, or None if they are never held against the job."""
    pause_s: float = 0


def patience_for(
    error: BaseException, claim: Claim, limits: DaemonSettings, *, folder_is_away: bool
) -> Patience:
    """Sort an error into "try again" and "give up", for the daemon."""
    growing_pause_s = min(claim.failures + 1, LONGEST_PAUSE_S)
    if isinstance(error, WorkerKilledError):
        return Patience(None, min(claim.attempt / 2, LONGEST_PAUSE_S))
    if isinstance(error, FileGoneError) and folder_is_away:
        return Patience(None, limits.rescan_s)
    if isinstance(error, FileGoneError | IncompleteFrameError):
        return Patience(2, limits.stall_s)
    if isinstance(error, NoRoomError):
        return Patience(_TRIES_FOR_ROOM, growing_pause_s)
    if isinstance(error, FrameError):
        return Patience(1)
    return Patience(limits.max_attempts, growing_pause_s)


def unstorable(name: str, error: Exception) -> FrameError:
    """Log the traceback of an error in storing a result, and return one that fails its job."""
    log.error("%s: its result cannot be stored", name, exc_info=error)
    cause = getattr(error, "orig", None) or error
    return FrameError(f"{name}: its result cannot be stored: {type(cause).__name__}: {cause}")


def describe(name: str, error: BaseException) -> str:
    """Return the message for an error of the job with this name. Log an unexpected one in full."""
    if isinstance(error, FrameError | FileGoneError):
        return str(error) if str(error).startswith(name) else f"{name}: {error}"
    if isinstance(error, WorkerCrashedError | WorkerKilledError):
        return f"{name}: {error}"
    log.error("%s: unexpected error", name, exc_info=error)
    return f"{name}: {type(error).__name__}: {error}"
