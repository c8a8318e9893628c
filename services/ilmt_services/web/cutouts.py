"""The pixels round a track, as FITS: from the frame's file, or from its stored picture."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from astropy.io import fits

from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.settings import FrameSettings
from ilmt_streaks.frames.writing import SkyGrid, as_card_text, fits_bytes, fitted_wcs, sky_grid
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.pictures.cutout import Placing, read_cutout, window
from ilmt_streaks.store.queue.records import FileState
from ilmt_streaks.store.read.queries import Row

MAX_PIXELS = 2**25  # twice an ILMT frame; bounds the console's memory


def cutout_fits(
    found: Row, frame: Row, files: Sequence[FileState], png: bytes | None, settings: FrameSettings
) -> bytes | None:
    """`files` held the frame when it was searched, and `png` is the detection's picture `frame`.

    None if none of them can give the pixels.
    """
    stored = read_cutout(png) if png else None
    settings = settings.model_copy(update={"hdu": frame["hdu"]})
    for file in files:
        with suppress(FrameError, OSError):  # The picture then serves, and its header says so.
            stat = Path(file.path).stat()
            if (stat.st_size, stat.st_mtime_ns) == (file.size_bytes, file.mtime_ns):
                return _from_file(found, Path(file.path), stored[1] if stored else None, settings)
    return _from_picture(found, *stored) if stored else None


def _from_file(found: Row, file: Path, placing: Placing | None, settings: FrameSettings) -> bytes:
    with open_frame(file, settings) as frame:
        if placing:  # Its positions are those of the search, which may have had stars.
            (x, y), (height, width) = _corner(found, placing), placing.shape
            rows = slice(max(y, 0), min(y + height, frame.image.shape[0]))
            columns, grid = slice(x, x + width), _grid_in_frame(found, placing)
        else:
            line = Line(*(found[name] for name in ("x0", "y0", "x1", "y1", "fwhm_px")))
            (rows, columns), locate = window(line, frame.image.shape), frame.observation.locate
            grid = sky_grid(locate, rows, columns) if locate else None
        if (rows.stop - rows.start) * frame.image.shape[1] > MAX_PIXELS:
            raise FrameError(f"{file}: the track spans too many rows")
        pixels = frame.image.rows(rows.start, rows.stop)[:, columns]
    return _fits(found, pixels, (columns.start, rows.start), 1, grid, "the frame's own pixels")


def _from_picture(found: Row, pixels: Image, placing: Placing) -> bytes:
    remark = "from the stored picture: means of bins, to half their noise or 4%"
    grid = _grid_in_frame(found, placing)
    return _fits(found, pixels, _corner(found, placing), placing.binning, grid, remark)


def _corner(found: Row, placing: Placing) -> tuple[int, int]:
    return round(found["x0"] - placing.end0_px[0]), round(found["y0"] - placing.end0_px[1])


def _grid_in_frame(found: Row, placing: Placing) -> SkyGrid | None:
    if placing.sky_grid is None:
        return None
    return np.add(placing.sky_grid, (*_corner(found, placing), 0, 0))


def _fits(
    found: Row,
    pixels: Image,
    corner: tuple[int, int],
    binning: int,
    grid: SkyGrid | None,
    remark: str,
) -> bytes:
    header = fits.Header()
    if grid is not None:
        own_px = (grid[:, :2] - corner + 0.5) / binning - 0.5
        header = fitted_wcs(np.c_[own_px, grid[:, 2:]])
    for axis, start in enumerate(corner, 1):  # IRAF's cards: DS9 then shows the frame's pixels.
        header[f"LTM{axis}_{axis}"] = 1 / binning
        header[f"LTV{axis}"] = 0.5 - (start + 0.5) / binning
    header["BINNING"] = binning
    header["DETECTID"] = found["id"]
    header["FRAME"] = as_card_text(Path(found["path"]).name)
    header["COMMENT"] = remark
    return fits_bytes(pixels, header)
