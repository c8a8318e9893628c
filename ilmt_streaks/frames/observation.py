"""Where and when a frame looked, and how the header of any staring telescope says so."""

import math
from dataclasses import dataclass

import erfa

from ilmt_streaks.frames import dates
from ilmt_streaks.frames.cards import Cards
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.settings import Keywords
from ilmt_streaks.frames.wcs import Locator, WcsError, standard_locator
from ilmt_streaks.sky.clock import ScanClock
from ilmt_streaks.sky.settings import Site

MAX_EXPOSURE_S = 86_400  # more than a day is a placeholder, or in other units


@dataclass(frozen=True, kw_only=True)
class Observation:
    """Where and when a frame looked. Times are POSIX seconds in UTC."""

    site: Site | None
    locate: Locator | None
    rough: bool = False
    """The position comes from the clock alone."""
    start: float | None = None
    exposure_s: float | None = None
    clock: ScanClock | None = None
    clock_offset_s: float | None = None
    ramp_rows: int = 0
    fwhm_arcsec: float | None = None
    warnings: tuple[str, ...] = ()


def generic_observation(image: FitsImage, keywords: Keywords, site: Site | None) -> Observation:
    notes = []
    try:
        locate = standard_locator(image)
    except WcsError as error:
        locate = None
        notes.append(f"the WCS is unusable: {error}")
    start = dates.start_time(image.cards, keywords)
    if start is None:
        notes.append("the header gives no readable date and time")
    exposure_s = dates.exposure_s(image.cards, keywords)
    return Observation(
        site=site or _stated_site(image.cards),
        locate=locate,
        start=start,
        exposure_s=exposure_s if exposure_s and exposure_s <= MAX_EXPOSURE_S else None,
        # A bare FWHM card is in pixels as often as in arcseconds.
        fwhm_arcsec=image.cards.positive(keywords.fwhm_arcsec) if keywords.fwhm_arcsec else None,
        warnings=tuple(notes),
    )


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
