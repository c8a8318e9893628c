"""From pixels to ICRS, by the header's WCS."""

import re
from collections.abc import Callable
from typing import NamedTuple

import erfa
import numpy as np
from astropy.coordinates import FK5, SkyCoord
from astropy.io import fits
from astropy.time import Time
from astropy.wcs import WCS

from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.wcs_cards import Values, WcsError, wcs_cards, without
from ilmt_streaks.frames.image import FitsImage, quiet_astropy
from ilmt_streaks.sky.earth import Floats

SkyMap = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""A function from 0-based x and y to ICRS RA and Dec in degrees, all of shape (points,)."""
Locator = Callable[[float, float], tuple[float, float]]
"""A function from one point's x and y to its ICRS RA and Dec in degrees."""


class HeaderWcs(NamedTuple):
    to_sky: SkyMap | None
    warnings: tuple[str, ...] = ()
    """Why there is none, though the header has one; or else why it may be wrong."""

    @property
    def doubt(self) -> str | None:
        return self.warnings[0] if self.to_sky and self.warnings else None


def locator(to_sky: SkyMap) -> Locator:
    def locate(x: float, y: float) -> tuple[float, float]:
        ra, dec = to_sky(np.array([x], dtype=float), np.array([y], dtype=float))
        return float(ra[0]), float(dec[0])

    return locate


def is_plate_carree(cards: Cards) -> bool:
    return (cards.text("CTYPE1") or "").startswith("RA---CAR")


def standard_wcs(image: FitsImage) -> HeaderWcs:
    """Read the WCS as the FITS standard reads it."""

    def build(values: Values) -> SkyMap:
        wcs = _parsed(values, image)
        return lambda x, y: _icrs(wcs.pixel_to_world(x, y))

    return _tried(build, image)


def astropy_wcs(image: FitsImage) -> WCS:
    """Return the WCS that `standard_wcs` uses, once that has found it usable."""
    with quiet_astropy():
        return _parsed(wcs_cards(image)[0], image)


def linear_wcs(image: FitsImage, night_year: float | None) -> HeaderWcs:
    """Read the ILMT's plate carree, in which RA and Dec are linear in the (undistorted) pixel.

    Its first form says so through PV cards, which astropy drops when SIP is present, so the
    projection is applied here. Its equinox is the night's, whether or not a card says so.
    """

    def build(values: Values) -> SkyMap:
        wcs = _parsed(without(values, r"PV\d_\d+|L(ON|AT)POLE"), image)
        of_date = values["CRVAL2"] or values.get("RADESYS") == "FK5"
        equinox = values.get("EQUINOX") or (night_year if of_date else None)
        rotation = _fk5_to_icrs(equinox) if equinox else np.eye(3)

        def to_sky(x: Floats, y: Floats) -> tuple[Floats, Floats]:
            offsets_px = wcs.pix2foc(np.column_stack([x, y]), 0) + 1 - wcs.wcs.crpix
            ra, dec = (wcs.wcs.crval + offsets_px @ wcs.pixel_scale_matrix.T).T
            if np.abs(dec).max(initial=0) > 90:
                raise ValueError("a declination is beyond the pole")
            ra, dec = erfa.c2s(erfa.s2c(np.radians(ra), np.radians(dec)) @ rotation)
            return np.degrees(ra) % 360, np.degrees(dec)

        return to_sky

    return _tried(build, image)


def _parsed(values: Values, image: FitsImage) -> WCS:
    header = fits.Header([card for card in values.items() if _is_wanted(*card)])
    return WCS(header, image.hdus, naxis=2)


def _is_wanted(keyword: str, value: object) -> bool:
    text = str(value)
    if keyword.startswith("CUNIT") and text.lower().startswith("deg"):
        return False  # degrees are the default, and wcslib refuses most ways to spell them
    is_legal = text.isascii() and text.isprintable() and re.fullmatch(r"[\w.-]+", keyword, re.ASCII)
    return bool(is_legal and text) and keyword != "NAXIS3"


def _fk5_to_icrs(equinox: float) -> Floats:
    """Return the rotation matrix. astropy itself takes milliseconds for each position."""
    frame = FK5(equinox=Time(equinox, format="jyear"))
    axes = SkyCoord([0, 90, 0], [0, 0, 90], unit="deg", frame=frame)
    return np.asarray(axes.icrs.cartesian.xyz.value.T)


def _icrs(position: SkyCoord) -> tuple[Floats, Floats]:
    icrs = position.icrs
    return icrs.ra.deg, icrs.dec.deg


def _tried(build: Callable[[Values], SkyMap], image: FitsImage) -> HeaderWcs:
    """Build the WCS and try it, so that it fails while the frame can still go without it."""
    top, right = (size - 0.5 for size in image.shape)
    try:
        with quiet_astropy():
            values, doubts = wcs_cards(image)
            if not values:
                return HeaderWcs(None)
            to_sky = build(values)
            ra, dec = to_sky(np.array([-0.5, right] * 2), np.repeat([-0.5, top], 2))
        if not np.isfinite([ra, dec]).all() or len(set(zip(ra, dec, strict=True))) < len(ra):
            raise WcsError("it does not place the frame's corners on the sky")
    except Exception as error:  # wcslib raises many kinds, even MemoryError for a bad card
        return HeaderWcs(None, (f"the WCS is unusable: {' '.join(str(error).split())}",))
    return HeaderWcs(to_sky, tuple(f"the WCS is in doubt: {doubt}" for doubt in doubts))
