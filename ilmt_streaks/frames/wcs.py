"""From pixels to ICRS, by the header's WCS."""

import re
import warnings
from collections.abc import Callable

import numpy as np
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits
from astropy.time import Time
from astropy.wcs import WCS

from ilmt_streaks.frames.cards import Cards, readable_cards
from ilmt_streaks.frames.image import FitsImage

Locator = Callable[[float, float], tuple[float, float]]
"""From a 0-based (x, y) to ICRS (RA, Dec) in degrees."""


class WcsError(ValueError):
    """The header has a celestial WCS that cannot be used."""


def is_plate_carree(cards: Cards) -> bool:
    return (cards.text("CTYPE1") or "").startswith("RA---CAR")


def standard_locator(image: FitsImage) -> Locator | None:
    """The WCS as the FITS standard reads it; None when there is none."""
    wcs = _read(image, without="NAXIS3")
    if wcs is None:
        return None

    def locate(x: float, y: float) -> tuple[float, float]:
        return _icrs(wcs.pixel_to_world(x, y))

    return _tried(locate, image)


def linear_locator(image: FitsImage, night_year: float | None) -> Locator | None:
    """The ILMT's plate carree, in which RA and Dec are linear in the (undistorted) pixel.

    Its first form says so through PV cards, which astropy drops when SIP is present, so the
    projection is applied here. Its equinox is the night's, whether or not a card says so.
    """
    wcs = _read(image, without=r"NAXIS3|PV\d_\d+|L(ON|AT)POLE")
    if wcs is None:
        return None
    equinox = _equinox(image.cards, night_year)

    def locate(x: float, y: float) -> tuple[float, float]:
        offset_px = wcs.pix2foc([[x, y]], 0)[0] + 1 - wcs.wcs.crpix
        ra, dec = wcs.wcs.crval + wcs.pixel_scale_matrix @ offset_px
        frame = FK5(equinox=Time(equinox, format="jyear")) if equinox else "icrs"
        return _icrs(SkyCoord(ra, dec, unit="deg", frame=frame))

    return _tried(locate, image)


def _equinox(cards: Cards, night_year: float | None) -> float | None:
    stated = re.fullmatch(r"J?(\d{4}(\.\d*)?)", cards.text("EQUINOX") or "")
    if stated:
        return float(stated[1])
    first_form = bool(cards.number("CRVAL2"))
    return night_year if first_form or cards.text("RADESYS") == "FK5" else None


def _read(image: FitsImage, *, without: str) -> WCS | None:
    if not image.cards.text("CTYPE1", "PLTRAH"):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            cards = readable_cards(image.hdus[image.index].header)
            header = fits.Header([card for card in cards if _is_wanted(*card, without)])
            wcs = WCS(header, image.hdus, naxis=2)
    except Exception as error:  # wcslib raises many kinds, even MemoryError for a bad card
        raise WcsError(" ".join(str(error).split())) from error
    has_scale = any(re.fullmatch(r"CD\d_\d|CDELT\d|PC\d_\d|PLTRAH", key) for key in header)
    on_the_sky = wcs.wcs.lngtyp in ("RA", "GLON", "ELON")
    return wcs if on_the_sky and has_scale else None


def _is_wanted(keyword: str, value: object, without: str) -> bool:
    text = str(value)
    if keyword.startswith("CUNIT") and text.lower().startswith("deg"):
        return False  # degrees are the default, and wcslib refuses most ways to spell them
    return text.isascii() and text.isprintable() and not re.fullmatch(without, keyword)


def _icrs(position: SkyCoord) -> tuple[float, float]:
    icrs = position.icrs
    return float(icrs.ra.deg), float(icrs.dec.deg)


def _tried(locate: Locator, image: FitsImage) -> Locator:
    """A WCS that fails must do so here, where the frame can still be searched without it."""
    rows, columns = image.shape
    try:
        with warnings.catch_warnings(action="ignore"):
            corners = [locate(x, y) for x in (-0.5, columns - 0.5) for y in (-0.5, rows - 0.5)]
    except Exception as error:
        raise WcsError(" ".join(str(error).split())) from error
    if not np.isfinite(corners).all() or len(set(corners)) < len(corners):
        raise WcsError("it does not place the frame's corners on the sky")
    return locate
