"""What a worker does with a frame."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ilmt_services.daemon.contents import checksum, file_state
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.file_state import FileState


class FileGoneError(Exception):
    """No file holds the frame's bytes at present."""


def warm_up() -> None:
    """Load the pipeline before the first frame comes. If that fails, the frame will say why."""
    with suppress(Exception):
        import ilmt_streaks.pipeline.process  # noqa: F401


def search_file(paths: Sequence[Path], sha256: str, settings: PipelineSettings) -> FrameResult:
    """Search the first of the copies that still has these bytes."""
    from ilmt_streaks.pipeline.process import process_frame

    state = _find_copy(paths, sha256)
    try:
        return process_frame(Path(state.path), settings, pictures=True)
    finally:
        # Neither a result nor an error says anything about bytes that changed meanwhile.
        _require_unchanged(state, sha256)


def _find_copy(paths: Sequence[Path], sha256: str) -> FileState:
    causes = []
    for path in paths:
        try:
            state = file_state(path)
            if checksum(path) == sha256:
                return state
            causes.append(f"{path} was overwritten before its search ended")
        except OSError as error:
            causes.append(f"{path} cannot be read: {error.strerror}")
    raise FileGoneError(causes[0])


def _require_unchanged(before: FileState, sha256: str) -> None:
    with suppress(OSError):
        if file_state(before.path) == before:
            return
    _find_copy([Path(before.path)], sha256)  # A chmod or a touch does no harm.
