"""Where the telescope stood, by its header.

Only the standard's OBSGEO cards say which way the longitude runs. Of the others, about half count
it westwards, some of them under a comment that says east. So the sky is asked before the writer.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import erfa

from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.numbers import as_degrees
from ilmt_streaks.sky.earth import DAY_S, EPOCH_JD
from ilmt_streaks.sky.settings import Site

_SITE_CARDS = (
    *(("SITELAT", "SITELONG"), ("SITELAT", "SITELON"), ("LATITUDE", "LONGITUD")),
    *(("LAT-OBS", "LONG-OBS"), ("OBSLAT", "OBSLONG"), ("OBS-LAT", "OBS-LONG")),
)
_HEIGHT_CARDS = ("SITEELEV", "SITEALT", "ALT-OBS", "OBS-ELEV", "HEIGHT")
_ALTITUDE_CARDS = ("OBJCTALT", "CENTALT", "TELALT", "ALTITUDE", "ELEVATIO")
_EASTWARD_WRITERS = re.compile(r"MaxIm DL|N\.I\.N\.A|SharpCap|KStars|Ekos", re.IGNORECASE)
_AGREEMENT_DEG = 2.0  # the cards may be stamped minutes apart, and the pointing is not of date
_MAX_AIRMASS = 10  # more is a placeholder


class HeaderSite(NamedTuple):
    site: Site | None
    warnings: tuple[str, ...] = ()


class _View(NamedTuple):
    """When and where the telescope looked."""

    time: float
    pointing_deg: tuple[float, float] | None


def read_site(
    cards: Cards, time: float | None, pointing_deg: tuple[float, float] | None
) -> HeaderSite:
    """Read the site. If nothing settles the longitude's sign, warn with the lines to confirm.

    `time` is the exposure's start in POSIX seconds, and `pointing_deg` its RA and Dec.
    """
    if site := _standard_site(cards):
        return HeaderSite(site)
    for latitude_card, longitude_card in _SITE_CARDS:
        if site := _as_written(cards, latitude_card, longitude_card):
            break
    else:
        return HeaderSite(None)
    mirrored = site.model_copy(update={"longitude_deg": -site.longitude_deg})
    by_sky = None if time is None else _by_sky(cards, site, mirrored, _View(time, pointing_deg))
    if settled := by_sky or _by_writer(cards, longitude_card, site, mirrored):
        return HeaderSite(settled)
    warning = (
        f"nothing says whether {longitude_card} counts east or west; to use the site, confirm "
        f"the sign (east is positive) and set: [site] latitude_deg = {site.latitude_deg:.5f}, "
        f"longitude_deg = {site.longitude_deg:.5f}, height_m = {site.height_m:.0f}"
    )
    return HeaderSite(None, (warning,))


def _standard_site(cards: Cards) -> Site | None:
    x, y, z = (cards.number(f"OBSGEO-{axis}") for axis in "XYZ")
    if x is None or y is None or z is None:
        return _site(*(cards.number(f"OBSGEO-{axis}") for axis in "BLH"))
    east_rad, north_rad, height_m = erfa.gc2gd(1, [x, y, z])
    return _site(math.degrees(north_rad), math.degrees(east_rad), height_m)


def _as_written(cards: Cards, latitude_card: str, longitude_card: str) -> Site | None:
    latitude_deg = _angle_deg(cards, latitude_card)
    longitude_deg = _angle_deg(cards, longitude_card)
    if longitude_deg is None or abs(longitude_deg) > 360 or latitude_deg == longitude_deg == 0:
        return None  # Programs write zeros until they are told the site.
    longitude_deg = math.remainder(longitude_deg, 360)
    # ALTITUDE is the site's where it cannot be the target's.
    altitude = cards.number("ALTITUDE") or 0
    height_m = cards.number(*_HEIGHT_CARDS) or (altitude if altitude > 90 else 0)
    return _site(latitude_deg, longitude_deg, height_m) or _site(latitude_deg, longitude_deg, 0)


def _site(
    latitude_deg: float | None, longitude_deg: float | None, height_m: float | None
) -> Site | None:
    if latitude_deg is None or longitude_deg is None:
        return None
    try:
        return Site(latitude_deg=latitude_deg, longitude_deg=longitude_deg, height_m=height_m or 0)
    except ValueError:
        return None


def _by_sky(cards: Cards, site: Site, mirrored: Site, view: _View) -> Site | None:
    """Return the site that the first telling card agrees with, when the other site does not."""
    for agreement in zip(_agrees(cards, site, view), _agrees(cards, mirrored, view), strict=True):
        if agreement == (True, False):
            return site
        if agreement == (False, True):
            return mirrored
    return None


def _agrees(cards: Cards, site: Site, view: _View) -> Iterator[bool]:
    """Yield, for each stated sidereal time and altitude, whether it is that of this site."""
    greenwich_rad = erfa.gmst82(EPOCH_JD, view.time / DAY_S)
    sidereal_deg = math.degrees(greenwich_rad) + site.longitude_deg
    for card in ("LST", "ST", "SIDTIME"):
        if (hours := _angle_deg(cards, card)) is not None and 0 <= hours <= 24:
            yield abs(math.remainder(15 * hours - sidereal_deg, 360)) < _AGREEMENT_DEG
    if view.pointing_deg is None:
        return
    ra_deg, dec_deg = view.pointing_deg
    angles_rad = map(math.radians, (sidereal_deg - ra_deg, dec_deg, site.latitude_deg))
    altitude_deg = math.degrees(erfa.hd2ae(*angles_rad)[1])
    for stated_deg in _stated_altitudes_deg(cards):
        yield abs(stated_deg - altitude_deg) < _AGREEMENT_DEG


def _stated_altitudes_deg(cards: Cards) -> Iterator[float]:
    for card in _ALTITUDE_CARDS:
        if (altitude_deg := _angle_deg(cards, card)) and 0 < altitude_deg <= 90:
            yield altitude_deg
    if 1 < (airmass := cards.number("AIRMASS") or 0) < _MAX_AIRMASS:
        yield math.degrees(math.asin(1 / airmass))


def _by_writer(cards: Cards, longitude_card: str, site: Site, mirrored: Site) -> Site | None:
    """Return the site by the direction that the card's comment or the writing program implies."""
    comment = cards.comment(longitude_card)
    says_east = re.search(r"\beast|\+e\b", comment)
    says_west = re.search(r"\bwest|\+w\b", comment)
    if bool(says_east) != bool(says_west) and "neg" not in comment:
        return site if says_east else mirrored
    program = cards.text("SWCREATE", "CREATOR", "PROGRAM") or ""
    return site if is_by_indi(cards) or _EASTWARD_WRITERS.search(program) else None


def is_by_indi(cards: Cards) -> bool:
    """Tell whether a camera driver of the INDI library wrote the header."""
    return cards.has_remark("Generated by INDI")


def _angle_deg(cards: Cards, card: str) -> float | None:
    return as_degrees(cards.text(card) or "", hours=False)
