"""The pixels round a track, as FITS: from its frames' files, or from its stored picture."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.io import fits
from sqlalchemy import Connection

from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.settings import FrameSettings
from ilmt_streaks.frames.writing import SkyGrid, as_card_text, fits_bytes, fitted_wcs, sky_grid
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.pictures.cutout import StoredCutout, read_cutout, window
from ilmt_streaks.store import evidence
from ilmt_streaks.store.queue.records import FileState
from ilmt_streaks.store.read.queries import Row, get_frame
from ilmt_streaks.store.read.tiles import Tile, scans_of

MAX_PIXELS = 2**25  # twice an ILMT frame; bounds the console's memory
_FROM_PICTURE = "from the stored picture: means of bins, to half their noise or 4%"
_FRAME_CARDS = {
    "DATE-OBS": ("start_utc", "start of the frame's exposure, UTC"),
    "DATE-END": ("end_utc", "its end"),
    "EXPTIME": ("exposure_s", "[s] of one pixel"),
    "FILTER": ("filter", ""),
}
_TRACK_CARDS = {
    "DETECTID": ("id", "the detection's id"),
    "PASSAGE": ("passage_id", "the passage's id"),
    "SNR": ("snr", "the track's S/N"),
    "EARLIEST": ("utc_earliest", "the object did not cross before"),
    "LATEST": ("utc_latest", "nor after"),
    **{f"RA{end}": (f"ra{end}_deg", f"[deg] ICRS, of end {end}") for end in "01"},
    **{f"DEC{end}": (f"dec{end}_deg", f"[deg] ICRS, of end {end}") for end in "01"},
    **{f"UTC{end}": (f"utc{end}", f"when the object was at end {end}") for end in "01"},
}


@dataclass(frozen=True)
class Sources:
    """All that the database knows of a detection's pixels."""

    found: Row
    frame: Row
    tiles: list[Tile]
    """The detection's frame, and the tiles that continue it."""
    files: dict[int, list[FileState]]
    """By the frame's id, the files that held it when it was searched."""
    pictures: dict[str, StoredCutout]


class _Patch(NamedTuple):
    """Pixels whose first lies at `corner`, as x and y, in the detection's frame."""

    pixels: Image
    corner: tuple[int, int]
    binning: int
    grid: SkyGrid | None
    remark: str


def read_sources(connection: Connection, found: Row) -> Sources:
    frame = get_frame(connection, found["frame_id"])
    assert frame
    tiles = scans_of(connection, [frame])[frame["id"]]
    files = {tile.frame_id: evidence.files_of(connection, tile.frame_id) for tile in tiles}
    pictures = {}
    for kind in ("frame", "reference", "difference"):
        png = evidence.stored_png(connection, found["id"], kind)
        if png and (stored := read_cutout(png)):
            pictures[kind] = stored
    return Sources(found, frame, tiles, files, pictures)


def cutout_fits(sources: Sources, settings: FrameSettings) -> bytes | None:
    """Return the frame's pixels, with any reference and difference as extensions.

    Return None if neither a file nor a stored picture can give the pixels.
    """
    patches = {kind: _from_picture(sources, kind) for kind in sources.pictures}
    with suppress(FrameError):  # The picture then serves, and its header says so.
        patches["frame"] = _from_files(sources, settings.for_hdu(sources.found["hdu"]))
    if (own := patches.pop("frame", None)) is None:
        return None
    extensions = [
        fits.ImageHDU(patch.pixels, _header(sources, patch), name=kind)
        for kind, patch in patches.items()
    ]
    return fits_bytes(own.pixels, _header(sources, own), extensions)


def _from_picture(sources: Sources, kind: str) -> _Patch:
    """Place a stored picture. Its positions are those of the search, which may have had stars."""
    found, placing = sources.found, sources.pictures["frame"].placing
    corner = round(found["x0"] - placing.end0_px[0]), round(found["y0"] - placing.end0_px[1])
    grid = None if placing.sky_grid is None else np.add(placing.sky_grid, (*corner, 0, 0))
    return _Patch(sources.pictures[kind].pixels, corner, placing.binning, grid, _FROM_PICTURE)


def _from_files(sources: Sources, settings: FrameSettings) -> _Patch:
    """Read the same pixels unbinned, from each tile that they lie in. Raises `FrameError`."""
    rows, columns, grid = _extent(sources, settings)
    parts = []
    for tile in sources.tiles:
        start, stop = max(rows.start - tile.first_row, 0), rows.stop - tile.first_row
        if stop <= 0 or (tile is not sources.tiles[-1] and start >= tile.result.shape[0]):
            continue
        with open_frame(_unchanged_file(sources.files[tile.frame_id]), settings) as frame:
            height, width = frame.image.shape
            if (rows.stop - rows.start) * width > MAX_PIXELS or start >= height:
                raise FrameError("the track spans too many rows")
            parts.append(frame.image.rows(start, min(stop, height))[:, columns])
    if sum(map(len, parts)) != rows.stop - rows.start:
        raise FrameError("a tile that the track crosses is no longer known")
    corner = columns.start, rows.start
    return _Patch(np.concatenate(parts), corner, 1, grid, "the frame's own pixels")


def _extent(sources: Sources, settings: FrameSettings) -> tuple[slice, slice, SkyGrid | None]:
    """Return the rows and columns to cut out, and where they lie on the sky."""
    if "frame" in sources.pictures:
        patch = _from_picture(sources, "frame")
        (x, y), (height, width) = patch.corner, sources.pictures["frame"].placing.shape
        return slice(y, y + height), slice(x, x + width), patch.grid
    line = Line(*(sources.found[name] for name in ("x0", "y0", "x1", "y1", "fwhm_px")))
    with open_frame(_unchanged_file(sources.files[sources.frame["id"]]), settings) as frame:
        rows, columns = window(line, frame.image.shape)
        locate = frame.observation.locate
        return rows, columns, sky_grid(locate, rows, columns) if locate else None


def _unchanged_file(files: list[FileState]) -> Path:
    for file in files:
        with suppress(OSError):
            stat = Path(file.path).stat()
            if (stat.st_size, stat.st_mtime_ns) == (file.size_bytes, file.mtime_ns):
                return Path(file.path)
    raise FrameError("the frame's file has gone or changed")


def _header(sources: Sources, patch: _Patch) -> fits.Header:
    header = fits.Header()
    if patch.grid is not None:
        own_px = (patch.grid[:, :2] - patch.corner + 0.5) / patch.binning - 0.5
        header = fitted_wcs(np.c_[own_px, patch.grid[:, 2:]])
    for axis, (name, start) in enumerate(zip("xy", patch.corner, strict=True), 1):
        # These are IRAF's cards, with which DS9 shows the frame's own pixels.
        header[f"LTM{axis}_{axis}"] = 1 / patch.binning
        header[f"LTV{axis}"] = 0.5 - (start + 0.5) / patch.binning
        for end in "01":
            place = (sources.found[name + end] - start + 0.5) / patch.binning + 0.5
            header[name + end] = place, f"end {end} in this image, counted from 1"
    for row, cards in ((sources.frame, _FRAME_CARDS), (sources.found, _TRACK_CARDS)):
        for card, (field, comment) in cards.items():
            if (value := row[field]) is not None:
                value = value.removesuffix("Z") if "utc" in field else value
                header[card] = as_card_text(value) if isinstance(value, str) else value, comment
    header["BINNING"] = patch.binning
    header["FRAME"] = as_card_text(Path(sources.found["path"]).name)
    header["COMMENT"] = patch.remark
    return header
