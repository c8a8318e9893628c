"""Search a file from Python, and get a result that tabulates and plots itself."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Any, Union, get_args, get_origin, get_type_hints

from astropy.io import fits
from astropy.nddata import CCDData
from astropy.table import MaskedColumn, Table
from astropy.wcs import WCS

from ilmt_streaks.frames.frame import Frame, open_frame
from ilmt_streaks.frames.image import quiet_astropy
from ilmt_streaks.frames.wcs import astropy_wcs
from ilmt_streaks.frames.writing import fitted_wcs, sky_grid
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.pictures.palette import MARK_RGB, sky_and_noise
from ilmt_streaks.pictures.preview import shrunken
from ilmt_streaks.pictures.track import centre_line
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import read_catalogue
from ilmt_streaks.survey.exports.fields import unit_of
from ilmt_streaks.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import FigureBase

_SHOWN_PIXELS = 1024**2
# The command line's short names for settings, each with its section and its key.
_SHORT_NAMES = {
    "fwhm_px": ("detection", "fwhm_px"),
    "min_snr": ("detection", "min_snr"),
    "stars": ("stars", "file"),
}


@dataclass(frozen=True, kw_only=True)
class SearchedFrame(FrameResult):
    """A `FrameResult` with a table, a plot and a WCS."""

    wcs: WCS | None = field(repr=False, compare=False)
    """It places the tracks' pixels on the sky. It is None if the frame has no position."""
    _shown: Image = field(repr=False, compare=False)
    _binning: int = field(repr=False, compare=False)

    def as_row(self) -> dict[str, Any]:
        """Return the frame's own fields, ready for JSON."""
        own = {name: getattr(self, name) for name in FrameResult.__dataclass_fields__}
        return FrameResult(**own).as_row()

    def to_table(self) -> Table:
        """Return a row for each track, strongest first, and the frame's fields as `meta`.

        Columns have units, what is unknown is masked, and times are ISO 8601 text. Fields that
        are lists, but for `flags`, are left to `detections`.
        """
        rows = [track.as_row() | {"flags": ",".join(track.flags)} for track in self.detections]
        kinds = get_type_hints(Passage) | {"flags": str, "length_px": float, "angle_deg": float}
        table = Table(meta=self.as_row())
        for name, hint in kinds.items():
            if kind := _column_type(hint):
                values = [kind() if row[name] is None else row[name] for row in rows]
                unknown = [row[name] is None for row in rows]
                table[name] = MaskedColumn(values, mask=unknown, dtype=kind, unit=unit_of(name))
        return table

    def plot(self, axes: "Axes | None" = None) -> "FigureBase":
        """Draw the frame with its tracks outlined, on `axes` or in a new figure, and return that.

        The axes count the frame's pixels, and each track bears its row of `to_table`.
        """
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.figure(figsize=(7, 7), layout="constrained").add_subplot()
        sky, noise = sky_and_noise(self._shown)
        top, right = (self._binning * side - 0.5 for side in self._shown.shape)
        scale: dict[str, Any] = {"vmin": sky - 2 * noise, "vmax": sky + 8 * noise, "cmap": "gray"}
        axes.imshow(self._shown, origin="lower", extent=(-0.5, right, -0.5, top), **scale)
        colour = "#" + bytes(MARK_RGB).hex()
        for number, track in enumerate(self.detections):
            line = centre_line(track)
            outline = line.outline(max(2 * track.fwhm_px, min(self.shape) / 80))
            axes.fill(*outline, fill=False, edgecolor=colour, linewidth=0.8)
            x, y = line.points(line.length_px * (0.15 + 0.23 * number % 0.6))  # labels apart
            box = {"facecolor": "black", "alpha": 0.6, "linewidth": 0}
            label, place = f"{number}: S/N {track.snr:.0f}", (float(x), float(y))
            axes.annotate(label, place, (8, 12), textcoords="offset points", color=colour, bbox=box)
        axes.set(xlim=(-0.5, right), ylim=(-0.5, top), xlabel="x (px)", ylabel="y (px)")
        axes.set_title(printable(Path(self.path).name), parse_math=False)
        return axes.figure


def search_file(
    source: str | PathLike[str] | fits.HDUList | fits.PrimaryHDU | fits.ImageHDU | CCDData,
    *,
    catalogue: str | PathLike[str] | Catalogue | None = None,
    **settings: Any,
) -> SearchedFrame:
    """Search one FITS image as the `detect` command does.

    Args:
        source: a file's path, an HDU, an `HDUList` or a `CCDData`. It is not changed. A lone
            extension lacks the cards of its file's primary header, and its mask.
        catalogue: a file of orbits, or a `Catalogue`, with which to identify the tracks.
        **settings: those of a configuration file that decide a result, such as `hdu=2`,
            `aperture_m=0.5` or `site={"latitude_deg": 29.4, "longitude_deg": 79.7}`. As on the
            command line, `fwhm_px`, `min_snr` and `stars` (a star list's path) need no section.

    Returns:
        The frame's fields and its `detections`, with `to_table()`, `plot()` and `wcs`.

    Raises:
        FrameError: the image cannot be read or searched.
        CatalogueError: the file of orbits cannot be read.
        ValueError: a setting is unknown or out of range.
    """
    chosen = _settings(settings)
    if catalogue is not None and not isinstance(catalogue, Catalogue):
        catalogue = Catalogue(read_catalogue(Path(catalogue)).records)
    with _as_file(source) as path:
        result = process_frame(path, chosen, catalogue=catalogue)
        with open_frame(path, chosen) as frame:
            wcs = _wcs(calibrate(frame, chosen, result.star_fit))
            shown, binning = shrunken(frame.rows, result.shape, _SHOWN_PIXELS)
    if not isinstance(source, str | PathLike):
        result = replace(result, path=type(source).__name__)
    return SearchedFrame(**vars(result), wcs=wcs, _shown=shown, _binning=binning)


def _settings(given: dict[str, Any]) -> PipelineSettings:
    if given.get("hdu") == "all":
        raise ValueError("search_file gives one result, so call it once for each hdu")
    for name, (section, key) in _SHORT_NAMES.items():
        if isinstance(given.get(name), str | PathLike | Real):
            value = given.pop(name)
            given[section] = dict(given.get(section, {})) | {key: value}
    return PipelineSettings(**{name: each for name, each in given.items() if each is not None})


@contextmanager
def _as_file(source: Any) -> Iterator[Path]:
    """Yield the source's path. What is in memory gets a file, so that there is one way to read."""
    if isinstance(source, str | PathLike):
        yield Path(source)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "image.fits")
        with quiet_astropy():
            _as_hdus(source).writeto(path, output_verify="silentfix+ignore")
        yield path


def _as_hdus(source: Any) -> fits.HDUList:
    """Copy the images of a source, since astropy changes what it writes."""
    if isinstance(source, CCDData):
        return source.to_hdu()
    hdus = source if isinstance(source, fits.HDUList) else [source]
    if not all(hasattr(hdu, "header") for hdu in hdus):
        raise TypeError(f"a {type(source).__name__} is no FITS image; `detect` takes arrays")
    first, *others = hdus
    copies = [fits.PrimaryHDU(first.data, first.header.copy())]
    for hdu in others:
        # Packing a compressed image again would change its pixels.
        is_packed = isinstance(hdu, fits.CompImageHDU)
        copies.append(fits.ImageHDU(hdu.data, hdu.header.copy()) if is_packed else hdu.copy())
    return fits.HDUList(copies)


def _wcs(frame: Frame) -> WCS | None:
    """Return the header's own WCS if the positions came from it, or else one fitted to them."""
    if (locate := frame.observation.locate) is None:
        return None
    if frame.instrument == "generic" and frame.observation.position_source == "wcs":
        return astropy_wcs(frame.image)
    rows, columns = (slice(0, side) for side in frame.image.shape)
    header = fitted_wcs(sky_grid(locate, rows, columns))
    return WCS(header) if header else None


def _column_type(hint: Any) -> type | None:
    """Return the type of a field's column, or None for a field that holds several values."""
    kinds = [each for each in get_args(hint) if each is not type(None)]
    if get_origin(hint) in (tuple, dict, Mapping):
        return None
    if get_origin(hint) in (Union, UnionType):
        return _column_type(kinds[0])
    return hint if hint in (float, int, bool) else str
