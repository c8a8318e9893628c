"""What a worker does. The heavy imports wait for the call, since the daemon imports this too."""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ilmt_services.work.contents import checksum, file_state, pixels_checksum, read_contents
from ilmt_streaks import __version__
from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.elements import elements_of
from ilmt_streaks.store.queue.records import (
    Baseline,
    Contents,
    FileState,
    Join,
    Outcome,
    Source,
    Tile,
)
from ilmt_streaks.survey.settings import SurveySettings

if TYPE_CHECKING:
    from ilmt_streaks.sky.catalogue import Catalogue

Sighting = tuple[Passage, FrameResult]
"""A passage, and the frame that it belongs to."""


class Fingerprint(NamedTuple):
    """A file as a worker sees it."""

    state: FileState
    contents: Contents
    version: str
    """The version of the program on the worker's machine."""


class FileGoneError(Exception):
    """No file holds the frame's bytes at present."""


def warm_up() -> None:
    """Load the pipeline before the first frame comes. If that fails, the frame will say why."""
    with suppress(Exception):
        import ilmt_streaks.pipeline.process  # noqa: F401


def fingerprint(path: str) -> Fingerprint:
    """Read a file's state and checksums. Raises `FileGoneError`."""
    try:
        state, file = file_state(path), Path(path)
        if not file.is_file():  # Opening a pipe would hang.
            raise OSError(0, "it is not a regular file")
        return Fingerprint(state, read_contents(file), __version__)
    except OSError as error:
        raise FileGoneError(f"{path} cannot be read: {error.strerror}") from None


def search_file(
    source: Source, settings: PipelineSettings, threads: int
) -> tuple[FrameResult, ...]:
    """Search a frame, and return its result, or one for each CCD of a mosaic.

    A CCD that cannot be searched costs a warning. Raises `FrameError` if none can.
    """
    from ilmt_streaks.frames.image import hdus_to_search
    from ilmt_streaks.pipeline.process import process_frame

    results, errors = [], []
    with copy_of(source) as path:
        hdus = hdus_to_search(path, settings.hdu)
        for hdu in hdus:
            try:
                own = settings.for_hdu(hdu)
                results.append(process_frame(path, own, pictures=True, threads=threads))
            except FrameError as error:
                if len(hdus) == 1 or type(error) is not FrameError:
                    raise
                errors.append(f"HDU {hdu} was not searched: {error}")
        if not results:
            raise FrameError(f"{path}: {errors[0]}")
        checksums = [pixels_checksum(path, hdu) for hdu in hdus]
    # A single image keeps its own checksum.
    whole = checksums[0] if len(hdus) == 1 else sha256("".join(checksums).encode()).hexdigest()
    results[0] = replace(results[0], warnings=(*results[0].warnings, *errors))
    return tuple(replace(each, ccd=ccd, pixels_sha256=whole) for ccd, each in enumerate(results))


def search_tiles(
    pair: Sequence[Tile], neighbours: Sequence[Tile], settings: PipelineSettings
) -> tuple[Join, ...]:
    """Search the seam of two tiles, and return the tracks that it finds or joins."""
    from ilmt_streaks.pipeline.seams import search_seam

    with ExitStack() as stack:
        tiles = {str(stack.enter_context(copy_of(tile.source))): tile for tile in pair}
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
    """Identify each track with the pickled rows of a day's orbits."""
    from ilmt_streaks.pipeline.identity import identify_passage

    catalogue = _unpack(packed_records)
    return [identify_passage(*sighting, settings, catalogue) for sighting in sightings]


def inject_file(
    source: Source,
    settings: PipelineSettings,
    survey: SurveySettings,
    baseline: Baseline,
) -> tuple[Outcome, ...]:
    """Search a frame again with injected tracks, and return what became of each."""
    from ilmt_streaks.survey.injection import inject_frame

    with copy_of(source) as path:
        return inject_frame(path, settings, survey, baseline)


@lru_cache(maxsize=1)
def _unpack(packed_records: bytes) -> "Catalogue":
    """Return the catalogue, which is kept from frame to frame with the orbits it has set up."""
    from ilmt_streaks.sky.catalogue import Catalogue

    return Catalogue(elements_of(pickle.loads(packed_records)))


@contextmanager
def copy_of(source: Source) -> Iterator[Path]:
    """Yield the first file that still holds the frame. Raises `FileGoneError` if none does."""
    state = _find_copy(source)
    try:
        yield Path(state.path)
    finally:
        # Neither a result nor an error says anything about bytes that changed meanwhile.
        _require_unchanged(state, source)


def _find_copy(source: Source) -> FileState:
    causes = []
    for path in source.paths:
        try:
            state = file_state(path)
            if checksum(path) in source.checksums:
                return state
            causes.append(f"{path} was overwritten before its search ended")
        except OSError as error:
            causes.append(f"{path} cannot be read: {error.strerror}")
    raise FileGoneError(causes[0])


def _require_unchanged(before: FileState, source: Source) -> None:
    with suppress(OSError):
        if file_state(before.path) == before:
            return
    _find_copy(Source((Path(before.path),), source.checksums))  # A chmod or a touch does no harm.
