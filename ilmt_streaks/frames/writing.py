"""FITS files on a frame's own pixels: masks and cutouts."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.wcs import WCS
from numpy.typing import NDArray

from ilmt_streaks.frames.header.wcs_cards import inherited_cards
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.wcs import Locator
from ilmt_streaks.imaging.arrays import Mask

SkyGrid = NDArray[np.float64]
"""Shape (points, 4): a pixel's x and y, and its ICRS RA and Dec in degrees."""

GRID_SIDE = 5  # 25 points, for the 15 terms of the polynomial
SIP_ORDER = 4  # follows a whole strip, 3.3 degrees of plate carree, to 0.1 px
MAX_RESIDUAL_PX = 0.5  # a fit that is worse, as on an all-sky frame, is left out
# The standard's cards, SIP's, IRAF's and those of a scanned plate; the dates fix the equinox.
_WCS_CARD = re.compile(
    r"(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA|CNPIX)[12]|(CD|PC)[12]_[12]|P[VS][12]_\d+|L(ON|AT)POLE"
    r"|RADE(C)?SYS|EQUINOX|EPOCH|(DATE|MJD)-OBS|[AB]P?_(ORDER|\d+_\d+)|WAT\d_\d+"
    r"|PLT(RA|DEC|SCALE)\w*|[XY]PIXELSZ|PPO\d|AMD[XY]\d+"
)


def write_mask(path: Path, mask: Mask, frame: FitsImage) -> None:
    """Write 1 on the mask and 0 elsewhere, whole or not at all. Raises `OSError`.

    The WCS is the frame's own, card for card, so that any program lays one on the other.
    """
    cards = inherited_cards(frame).items()
    header = fits.Header([card for card in cards if _is_wcs(*card)])
    header["FRAME"] = as_card_text(frame.path.name)
    header["FRAMEHDU"] = frame.index
    header["COMMENT"] = "Tracks found by ilmt-streaks: 1 on a track, 0 elsewhere"
    partial = path.with_name(f"{path.name}.part")
    try:
        partial.write_bytes(fits_bytes(frame.layout.to_file(mask.view(np.uint8)), header))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def fits_bytes(
    pixels: NDArray[np.generic], header: fits.Header, extensions: Sequence[fits.ImageHDU] = ()
) -> bytes:
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # of comments cut short
        hdus = fits.HDUList([fits.PrimaryHDU(pixels, header), *extensions])
        hdus.writeto(file, output_verify="silentfix+ignore")
    return file.getvalue()


def as_card_text(text: str) -> str:
    """Escape all but printable ASCII, since a header can hold nothing else."""
    return text.encode("unicode_escape").decode()


def sky_grid(locate: Locator, rows: slice, columns: slice) -> SkyGrid:
    """Place a grid of points over these pixels on the sky. Its middle point is the centre."""
    ys, xs = (np.linspace(each.start - 0.5, each.stop - 0.5, GRID_SIDE) for each in (rows, columns))
    return np.array([(x, y, *locate(x, y)) for y in ys for x in xs])


def fitted_wcs(grid: SkyGrid) -> fits.Header:
    """Fit a TAN-SIP WCS, which any program reads, to the grid. Return no cards if it fails.

    The ILMT's own cards would not do: read by the standard, they are many arcminutes off.
    """
    centre = grid[len(grid) // 2]
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval, wcs.wcs.radesys = ["RA---TAN", "DEC--TAN"], centre[2:], "ICRS"
    plane_deg = wcs.wcs_world2pix(grid[:, 2:], 1)  # With no scale yet, this is the tangent plane.
    if not np.isfinite(plane_deg).all():
        return fits.Header()
    offsets_px = grid[:, :2] - centre[:2]
    unit_px = np.abs(offsets_px).max(axis=0)
    powers = np.array([(n - q, q) for n in range(1, SIP_ORDER + 1) for q in range(n + 1)])
    terms = np.prod((offsets_px / unit_px)[:, None] ** powers, axis=2)
    scaled = np.linalg.lstsq(terms, plane_deg)[0]
    coefficients = scaled / np.prod(unit_px**powers, axis=1)[:, None]
    cd = coefficients[:2].T
    to_px = np.linalg.pinv(cd).T
    if np.abs((terms @ scaled - plane_deg) @ to_px).max() > MAX_RESIDUAL_PX:
        return fits.Header()
    header = fits.Header({"RADESYS": "ICRS"})
    for i, (kind, sip) in enumerate((("RA---TAN-SIP", "A"), ("DEC--TAN-SIP", "B"))):
        header.update({f"CTYPE{i + 1}": kind, f"CUNIT{i + 1}": "deg", f"{sip}_ORDER": SIP_ORDER})
        header.update({f"CRPIX{i + 1}": centre[i] + 1, f"CRVAL{i + 1}": centre[2 + i]})
        header.update({f"CD{i + 1}_{j + 1}": cd[i, j] for j in range(2)})
        distortion = zip(powers[2:], (coefficients[2:] @ to_px)[:, i], strict=True)
        header.update({f"{sip}_{p}_{q}": value for (p, q), value in distortion})
    return header


def _is_wcs(keyword: str, value: object) -> bool:
    return bool(_WCS_CARD.fullmatch(keyword)) and str(value).isascii() and str(value).isprintable()
