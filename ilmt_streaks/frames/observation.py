"""Where and when a frame looked, and how the header of any staring telescope says so."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import erfa

from ilmt_streaks.frames.cards import Cards, as_degrees
from ilmt_streaks.frames.exposure import read_exposure
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.settings import Keywords
from ilmt_streaks.frames.wcs import Locator, SkyMap, locator, standard_wcs
from ilmt_streaks.sky.clock import ScanClock
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.settings import Site

_POINTING_CARDS = (
    *(("RA", "DEC"), ("RA_DEG", "DEC_DEG"), ("OBJCTRA", "OBJCTDEC"), ("TELRA", "TELDEC")),
    *(("OBJRA", "OBJDEC"), ("RA-MNT", "DEC-MNT"), ("CRVAL1", "CRVAL2")),
)
_SCALE_CARDS = (
    *("PIXSCALE", "PIXSCAL1", "SECPIX", "SECPIX1", "SECPIXX", "CCDSCALE", "IMSCALE", "IM_SCALE"),
    *("PIXSCAL", "SCALE"),
)
_MAX_SCALE_ARCSEC = 600  # an all-sky camera's; more is in other units

PositionSource = Literal["wcs", "clock", "stars"]
ByPixel = Callable[[Floats], Floats]
"""From x and y, shape (points, 2), to shape (points,)."""


@dataclass(frozen=True, kw_only=True)
class Observation:
    """Where and when a frame looked. Times are POSIX seconds in UTC."""

    site: Site | None
    to_sky: SkyMap | None
    position_source: PositionSource | None
    start: float | None = None
    exposure_s: float | None = None
    clock: ScanClock | None = None
    clock_offset_s: float | None = None
    ramp_rows: int = 0
    fwhm_arcsec: float | None = None
    warnings: tuple[str, ...] = ()
    time_doubt: str | None = None
    position_doubt: str | None = None

    @property
    def locate(self) -> Locator | None:
        return locator(self.to_sky) if self.to_sky else None


@dataclass(frozen=True, kw_only=True)
class ZeroPoint:
    """The magnitude of one count a second."""

    band: str
    typical: float
    err: float
    at: ByPixel


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What a frame's stars showed, besides its position."""

    star_list: str
    star_list_checksum: str
    solved_from: str
    n_stars: int
    rms_arcsec: float
    offset_arcsec: float
    position_err_arcsec: ByPixel
    zero_point: ZeroPoint | None = None


def generic_observation(image: FitsImage, keywords: Keywords, site: Site | None) -> Observation:
    wcs, exposure = standard_wcs(image), read_exposure(image.cards, keywords)
    return Observation(
        site=site or _stated_site(image.cards),
        to_sky=wcs.to_sky,
        position_source="wcs" if wcs.to_sky else None,
        start=exposure.start,
        exposure_s=exposure.duration_s,
        # A bare FWHM card is in pixels as often as in arcseconds.
        fwhm_arcsec=image.cards.positive(keywords.fwhm_arcsec) if keywords.fwhm_arcsec else None,
        warnings=(*wcs.warnings, *exposure.warnings),
        time_doubt=exposure.doubt,
        position_doubt=wcs.doubt,
    )


def stated_pointing(cards: Cards) -> tuple[float, float] | None:
    """RA and Dec in degrees of where the telescope was sent. Only the stars can confirm it."""
    for ra_card, dec_card in _POINTING_CARDS:
        ra = as_degrees(cards.text(ra_card) or "", hours=True)
        dec = as_degrees(cards.text(dec_card) or "", hours=False)
        if ra is not None and dec is not None and abs(dec) <= 90:
            return ra % 360, dec
    return None


def stated_scale(cards: Cards) -> float | None:
    """Arcseconds a pixel: from its own card, the optics, or what is left of a WCS."""
    pixel_um, focal_mm = cards.positive("XPIXSZ", "PIXSIZE1"), cards.positive("FOCALLEN")
    by_optics = pixel_um / focal_mm / 1000 / erfa.DAS2R if pixel_um and focal_mm else None
    by_cd = math.hypot(cards.number("CD1_1") or 0, cards.number("CD2_1") or 0)
    by_wcs = 3600 * (by_cd or abs(cards.number("CDELT1") or 0))
    scales = (cards.positive(*_SCALE_CARDS), by_optics, by_wcs)
    return next((each for each in scales if each and each <= _MAX_SCALE_ARCSEC), None)


def _stated_site(cards: Cards) -> Site | None:
    """From the standard's cards only: others disagree on the longitude's sign."""
    x, y, z = (cards.number(f"OBSGEO-{axis}") for axis in "XYZ")
    longitude, latitude, height = (cards.number(f"OBSGEO-{axis}") for axis in "LBH")
    if x is not None and y is not None and z is not None:
        east_rad, north_rad, height = erfa.gc2gd(1, [x, y, z])
        longitude, latitude = math.degrees(east_rad), math.degrees(north_rad)
    if longitude is None or latitude is None:
        return None
    try:
        return Site(latitude_deg=latitude, longitude_deg=longitude, height_m=height or 0)
    except ValueError:
        return None
