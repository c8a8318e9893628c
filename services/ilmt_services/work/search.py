"""What a worker does. The heavy imports wait for the call, since the daemon imports this too."""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ilmt_services.work.contents import checksum, file_state, pixels_checksum, written_bytes
from ilmt_streaks import __version__
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.elements import elements_of
from ilmt_streaks.store.queue.records import Baseline, FileState, Join, Outcome, Tile
from ilmt_streaks.survey.settings import SurveySettings

if TYPE_CHECKING:
    from ilmt_streaks.sky.catalogue import Catalogue

Sighting = tuple[Passage, FrameResult]
"""A passage, and the frame that it belongs to."""


class Fingerprint(NamedTuple):
    state: FileState
    sha256: str
    written_bytes: int
    version: str
    """Of the program on the worker's machine."""


class FileGoneError(Exception):
    """No file holds the frame's bytes at present."""


def warm_up() -> None:
    """Load the pipeline before the first frame comes. If that fails, the frame will say why."""
    with suppress(Exception):
        import ilmt_streaks.pipeline.process  # noqa: F401


def fingerprint(path: str) -> Fingerprint:
    try:
        state, file = file_state(path), Path(path)
        if not file.is_file():  # Opening a pipe would hang.
            raise OSError(0, "it is not a regular file")
        return Fingerprint(state, checksum(file), written_bytes(file), __version__)
    except OSError as error:
        raise FileGoneError(f"{path} cannot be read: {error.strerror}") from None


def search_file(
    paths: Sequence[Path], sha256: str, settings: PipelineSettings, threads: int
) -> FrameResult:
    from ilmt_streaks.pipeline.process import process_frame

    with copy_of(paths, sha256) as path:
        result = process_frame(path, settings, pictures=True, threads=threads)
        return replace(result, pixels_sha256=pixels_checksum(path, settings.hdu))


def search_tiles(
    pair: Sequence[Tile], neighbours: Sequence[Tile], settings: PipelineSettings
) -> tuple[Join, ...]:
    from ilmt_streaks.pipeline.seams import search_seam

    with ExitStack() as stack:
        tiles = {str(stack.enter_context(copy_of(t.paths, t.sha256))): t for t in pair}
        # The neighbours' files are not read, and their names may have been used again since.
        tiles |= {f"search {tile.search_id}": tile for tile in neighbours}
        first, second, *others = (replace(tile.result, path=name) for name, tile in tiles.items())
        joined = search_seam(first, second, settings, neighbours=others, pictures=True)
    return tuple(
        Join(
            search_id=tiles[each.path].search_id,
            passage=each.passage,
            replaces=tuple(tiles[name].detection_ids[index] for name, index in each.replaces),
        )
        for each in joined
    )


def identify_all(
    sightings: Sequence[Sighting], settings: PipelineSettings, packed_records: bytes
) -> list[Passage]:
    from ilmt_streaks.pipeline.identity import identify_passage

    catalogue = _unpack(packed_records)
    return [identify_passage(*sighting, settings, catalogue) for sighting in sightings]


def inject_file(
    paths: Sequence[Path],
    sha256: str,
    settings: PipelineSettings,
    survey: SurveySettings,
    baseline: Baseline,
) -> tuple[Outcome, ...]:
    from ilmt_streaks.survey.injection import inject_frame

    with copy_of(paths, sha256) as path:
        return inject_frame(path, settings, survey, baseline)


@lru_cache(maxsize=1)
def _unpack(packed_records: bytes) -> "Catalogue":
    """Kept from frame to frame, with the orbits that it has set up."""
    from ilmt_streaks.sky.catalogue import Catalogue

    return Catalogue(elements_of(pickle.loads(packed_records)))


@contextmanager
def copy_of(paths: Sequence[Path], sha256: str) -> Iterator[Path]:
    """The first of the copies that still has these bytes."""
    state = _find_copy(paths, sha256)
    try:
        yield Path(state.path)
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
