"""One image of a FITS file, read a band of rows at a time."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import astropy
import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.layout import Layout
from ilmt_streaks.frames.planes import is_image, sky_images
from ilmt_streaks.frames.settings import HduChoice
from ilmt_streaks.frames.structure import open_unpacked, refuse_blank

_COLOURS = 3
_BAND_ROWS = 256

Pixels = NDArray[np.float32]


@dataclass(frozen=True, kw_only=True)
class FitsImage:
    """An open image. `cards` holds its own header, then the primary one."""

    path: Path
    hdus: fits.HDUList
    index: int
    other_images: tuple[int, ...]
    shape: tuple[int, int]
    cards: Cards
    layout: Layout
    """`shape`, `rows` and `flags` give the image as this turns and trims it."""

    def laid_out(self, layout: Layout) -> Self:
        """Return the same image in another layout."""
        file_shape = self.hdus[self.index].shape[-2:]
        return replace(self, layout=layout, shape=layout.scan_shape(file_shape))

    def rows(self, start: int, stop: int, plane: int | None = None) -> Pixels:
        """Read rows as an array (stop - start, columns) in the file's units, NaN where undefined.

        The colours of a colour image are summed. `plane` names another HDU of the same shape.
        """
        with _reading(self.path):
            hdu = self.hdus[self.index if plane is None else plane]
            cards = Cards(hdu.header)
            pixels, *colours = (_scaled(each, cards) for each in self._stored(hdu, start, stop))
            return sum(colours, pixels)

    def flags(self, plane: int, start: int, stop: int) -> NDArray[np.int64]:
        """Read rows of a mask as integers, since a float would lose its lowest bits."""
        with _reading(self.path):
            hdu = self.hdus[plane]
            zero = int(Cards(hdu.header).number("BZERO") or 0)
            stored = np.nan_to_num(list(self._stored(hdu, start, stop)), nan=1).astype(np.int64)
            return np.asarray(np.bitwise_or.reduce(stored + min(zero, 2**62)))

    def _stored(self, hdu: Any, start: int, stop: int) -> Iterator[NDArray[Any]]:
        """Yield these rows of each colour of an HDU, unscaled."""
        lines = self.layout.file_lines(start, stop, self.shape[0])
        for colour in np.ndindex(hdu.shape[:-2]):
            if self.layout.axes_swapped:
                stored = _columns(hdu, colour, lines)
            else:
                stored = hdu.section[(*colour, lines)].reshape(stop - start, hdu.shape[-1])
            yield self.layout.to_scan(stored)


def _columns(hdu: Any, colour: tuple[int, ...], columns: slice) -> NDArray[Any]:
    """Cut columns from bands of whole rows, which astropy reads far faster than parts of rows."""
    bands = []
    for first in range(0, hdu.shape[-2], _BAND_ROWS):
        band = hdu.section[(*colour, slice(first, first + _BAND_ROWS))]
        bands.append(band.reshape(-1, hdu.shape[-1])[:, columns].copy())
    return np.concatenate(bands)


@contextmanager
def open_image(
    path: Path, hdu: HduChoice = None, *, may_be_blank: bool = False
) -> Iterator[FitsImage]:
    """Open the HDU of this number, or else the first image of the sky. Raises `FrameError`.

    Only a mask `may_be_blank`.
    """
    with ExitStack() as stack:
        with _reading(path):
            stream = stack.enter_context(open_unpacked(path, may_be_blank=may_be_blank))
            hdus = fits.open(
                stream, memmap=False, do_not_scale_image_data=True, ignore_missing_simple=True
            )
            image = _choose(path, hdus, hdu)
            if not may_be_blank:  # It may be tile-compressed.
                refuse_blank(path, image.shape[0] * image.shape[1] * np.float32().itemsize)
        yield image


def hdus_to_search(path: Path, hdu: HduChoice) -> list[int | None]:
    """List the HDUs that the setting `hdu` asks for. For "all", that may raise `FrameError`."""
    if hdu != "all":
        return [hdu]
    with open_image(path) as image:
        return [image.index, *image.other_images]


@contextmanager
def quiet_astropy() -> Iterator[None]:
    """Silence astropy's remarks on untidy headers. It logs some to stdout, where results go."""
    was_disabled, astropy.log.disabled = astropy.log.disabled, True
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        astropy.log.disabled = was_disabled


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Name the file in whatever astropy raises."""
    try:
        with quiet_astropy():
            yield
    except (FrameError, MemoryError):
        raise
    except OSError as error:
        raise FrameError(f"{path}: cannot be read: {error.strerror or error}") from error
    except Exception as error:  # damaged tiles and cards raise errors of every kind
        raise FrameError(f"{path}: damaged FITS data: {error}") from error


def _choose(path: Path, hdus: fits.HDUList, wanted: HduChoice) -> FitsImage:
    images = [index for index, hdu in enumerate(hdus) if is_image(hdu)]
    if not images:
        tables = any(isinstance(hdu, fits.BinTableHDU | fits.TableHDU) for hdu in hdus)
        raise FrameError(f"{path}: holds {'a table but ' if tables else ''}no 2-D image")
    of_sky = sky_images(hdus)
    index = wanted if isinstance(wanted, int) else of_sky[0]
    if index not in images:
        raise FrameError(f"{path}: HDU {index} is not an image; these are: {_listed(images)}")
    *planes, rows, columns = hdus[index].shape
    if (count := int(np.prod(planes))) not in (1, _COLOURS):
        raise FrameError(
            f"{path}: HDU {index} is a cube of {count} planes, and not a colour image; "
            "save one plane, or their sum, as an image"
        )
    return FitsImage(
        path=path,
        hdus=hdus,
        index=index,
        other_images=tuple(other for other in of_sky if other != index),
        shape=(rows, columns),
        cards=Cards(hdus[index].header, hdus[0].header),
        layout=Layout(),
    )


def choice_warning(image: FitsImage) -> str:
    """Say which of several images was searched."""
    others = _listed(list(image.other_images))
    return f"HDU {image.index} was searched; --hdu chooses another image, or all: {others}"


def _listed(indices: list[int]) -> str:
    return ", ".join(map(str, indices[:12])) + (", ..." if len(indices) > 12 else "")


def _scaled(stored: NDArray[Any], cards: Cards) -> Pixels:
    """Apply BSCALE, BZERO and BLANK. astropy's own scaling ignores BLANK in unsigned data."""
    scale, zero = cards.number("BSCALE") or 1.0, cards.number("BZERO") or 0.0
    # A 32-bit integer and its BZERO can each need more digits than their sum.
    exact = np.float64 if zero and stored.itemsize > 2 else np.float32
    with np.errstate(over="ignore", invalid="ignore"):
        values: NDArray[Any] = stored.astype(exact)
        if scale != 1:
            values *= scale
        if zero:
            values += zero
        pixels = values.astype(np.float32, copy=False)
    pixels[np.isinf(pixels)] = np.nan
    if stored.dtype.kind in "iu" and (blank := cards.number("BLANK")) is not None:
        pixels[stored == blank] = np.nan
    return pixels
