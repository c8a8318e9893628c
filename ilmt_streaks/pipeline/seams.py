"""The seam between two tiles of a drift scan: searched, and the pieces across it joined."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ilmt_streaks.detection.results import Detection, UnusableImageError
from ilmt_streaks.frames.frame import Frame, open_frame
from ilmt_streaks.frames.image import Pixels
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.describe import place_track
from ilmt_streaks.pipeline.geometry import follows, is_raw, meet_unlike, rows_between
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.joining import Piece, adds_to, cut_at, group, join, shifted
from ilmt_streaks.pipeline.references import Rows, subtracted_rows
from ilmt_streaks.pipeline.results import FrameResult, JoinedPassage, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.pipeline.windows import search_rows, window_rows, with_pictures
from ilmt_streaks.sky.catalogue import Catalogue

_SKY_ROWS = 64  # on each side of the seam: near enough that the sky has not changed


@dataclass(frozen=True)
class _Pair:
    """Two open tiles, read as one image whose rows are counted from the lower's first."""

    lower: Frame
    upper: Frame

    @property
    def seam(self) -> int:
        return self.lower.image.shape[0]

    @property
    def height(self) -> int:
        return self.seam + self.upper.image.shape[0]

    def rows(self, start: int, stop: int) -> Pixels:
        if stop <= self.seam:
            return self.lower.rows(start, stop)
        if start >= self.seam:
            return self.upper.rows(start - self.seam, stop - self.seam)
        below, above = self.lower.rows(start, self.seam), self.upper.rows(0, stop - self.seam)
        # Each tile may have had its own sky subtracted, or none.
        above += _background(below[-_SKY_ROWS:]) - _background(above[:_SKY_ROWS])
        return np.concatenate([below, above])

    def place(self, track: Detection, origin: int) -> Passage:
        """In the pixels of the tile that begins at row `origin`.

        If the stars solved only one tile, this tile places both ends, as its clock times both.
        """
        alike = self.lower.observation.position_source == self.upper.observation.position_source
        locate = (lambda x, y: self.locate(x, y + origin)) if alike else None
        return place_track(shifted(track, -origin), self.upper if origin else self.lower, locate)

    def locate(self, x: float, y: float) -> tuple[float, float]:
        """By the WCS of the tile that holds the point. Tiles that adjoin always have one."""
        frame, row = (self.lower, y) if y < self.seam else (self.upper, y - self.seam)
        assert frame.observation.locate
        return frame.observation.locate(x, row)


def search_seam(
    first: FrameResult,
    second: FrameResult,
    settings: PipelineSettings,
    *,
    neighbours: Sequence[FrameResult] = (),
    catalogue: Catalogue | None = None,
    pictures: bool = False,
) -> tuple[JoinedPassage, ...]:
    """What the seam of two adjoining tiles, given in either order, changes. Raises `FrameError`.

    Each frame's `detections` are its passages as they now stand. `neighbours` are other tiles of
    the scan, whose passages may have been joined into these two already; their files are not read.
    A passage that the seam leaves as it is does not come back, so a second call returns nothing.
    Of a raw tile and a reduced one the pieces are joined, but the seam is not searched.
    """
    is_in_order = follows(first, second) or meet_unlike(first, second)
    lower, upper = (first, second) if is_in_order else (second, first)
    are_unlike = meet_unlike(lower, upper)
    if not (are_unlike or follows(lower, upper)):
        raise ValueError(f"{first.path} and {second.path} do not adjoin")
    with (
        open_frame(Path(lower.path), settings.model_copy(update={"hdu": lower.hdu})) as below,
        open_frame(Path(upper.path), settings.model_copy(update={"hdu": upper.hdu})) as above,
    ):
        pair = _Pair(
            calibrate(below, settings, lower.star_fit), calibrate(above, settings, upper.star_fit)
        )
        earlier = _earlier_pieces(lower, upper, neighbours)
        pieces, model = ([], None) if are_unlike else _seam_pieces(pair, settings)
        joined = []
        for track, replaces in _changes(earlier, pieces):
            is_in_lower = is_raw(upper) if are_unlike else track.y0 + track.y1 < 2 * pair.seam
            home, origin = (lower, 0) if is_in_lower else (upper, pair.seam)
            passage = pair.place(track, origin)
            if pictures:
                in_pair = with_pictures(
                    Passage(**vars(track)), pair.rows, pair.height, pair.locate, home.fwhm_px, model
                )
                passage = replace(passage, pictures=in_pair.pictures)
            passage = identify_passage(passage, home, settings, catalogue)
            joined.append(JoinedPassage(path=home.path, passage=passage, replaces=replaces))
    return tuple(sorted(joined, key=lambda each: -each.passage.snr))


def _background(pixels: Pixels) -> float:
    good = pixels[np.isfinite(pixels)]
    return float(np.median(good)) if good.size else 0.0


def _seam_pieces(pair: _Pair, settings: PipelineSettings) -> tuple[list[Piece], Rows | None]:
    """Also what was subtracted."""
    half = window_rows(pair.lower, settings) // 2
    start, stop = max(0, pair.seam - half), min(pair.height, pair.seam + half)
    try:
        search = search_rows(pair.rows(start, stop), [pair.lower, pair.upper], start, settings)
    except UnusableImageError:
        return [], None  # the tiles' own pieces can still be joined
    tracks = (cut_at(shifted(each, start), (start, stop)) for each in search.detections)
    return [Piece(each, None) for each in tracks], subtracted_rows({(start, stop): search})


def _earlier_pieces(
    lower: FrameResult, upper: FrameResult, neighbours: Sequence[FrameResult]
) -> dict[tuple[str, int], Piece]:
    seam = lower.shape[0]
    origins: list[tuple[FrameResult, float | None]] = [(lower, 0), (upper, seam)]
    origins += [
        (frame, _origin(frame, lower, upper))
        for frame in neighbours
        if frame.path not in (lower.path, upper.path)
    ]
    return {
        (frame.path, index): Piece(cut_at(shifted(passage, origin), (seam,)), frame.path)
        for frame, origin in origins
        if origin is not None
        for index, passage in enumerate(frame.detections)
        if _enters(shifted(passage, origin), seam + upper.shape[0])
    }


def _enters(track: Detection, rows: int) -> bool:
    """A neighbour's passage that stays outside these rows is for its own seam to join."""
    return max(track.y0, track.y1) > 0 and min(track.y0, track.y1) < rows - 1


def _origin(frame: FrameResult, lower: FrameResult, upper: FrameResult) -> float | None:
    """The row, counted from the lower tile's first, at which another tile of the scan begins."""
    if follows(frame, lower):
        return -frame.shape[0]
    if follows(upper, frame):
        return lower.shape[0] + upper.shape[0]
    rows = rows_between(lower, frame)
    overlaps = rows is not None and -frame.shape[0] < rows < lower.shape[0] + upper.shape[0]
    return None if overlaps else rows


def _changes(
    earlier: dict[tuple[str, int], Piece], found: list[Piece]
) -> list[tuple[Detection, tuple[tuple[str, int], ...]]]:
    """Each track that is new, longer or made of several, with the pieces that it replaces."""
    keys, pieces = list(earlier), [*earlier.values(), *found]
    changes = []
    for indices in group(pieces):
        track = join([pieces[index].track for index in indices])
        replaces = tuple(keys[index] for index in indices if index < len(keys))
        if len(replaces) != 1 or adds_to(earlier[replaces[0]].track, track):
            changes.append((track, replaces))
    return changes
