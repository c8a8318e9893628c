"""Where and when a frame looked, and how the header of any staring telescope says so."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import erfa

from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.exposure import read_exposure
from ilmt_streaks.frames.header.numbers import as_degrees
from ilmt_streaks.frames.header.site import is_by_indi, read_site
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.settings import Keywords
from ilmt_streaks.frames.wcs import HeaderWcs, Locator, SkyMap, locator, standard_wcs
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
"""A function from x and y, of shape (points, 2), to values of shape (points,)."""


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
    nominal_scale_arcsec: float | None = None
    """This is the scale of a WCS that is only a pointing."""
    warnings: tuple[str, ...] = ()
    time_doubt: str | None = None
    position_doubt: str | None = None
    scan_doubt: str | None = None
    """Why the rows of a drift scan may not have the times that `clock` gives them."""
    contradiction: str | None = None
    """What the frame itself shows that the settings of the drift scan deny."""

    def warned(self, warning: str) -> Self:
        """Return the observation with one more warning."""
        return replace(self, warnings=(*self.warnings, warning))

    def contradicted(self, finding: str) -> Self:
        """Return the observation with a finding against the settings that spoils its times."""
        return replace(self, scan_doubt=finding, contradiction=finding)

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
    fwhm_px: float
    rms_arcsec: float
    offset_arcsec: float
    position_err_arcsec: ByPixel
    zero_point: ZeroPoint | None = None


def generic_observation(image: FitsImage, keywords: Keywords, site: Site | None) -> Observation:
    """Read a staring telescope's header. A `site` from the settings comes before the header's."""
    cards = image.cards
    wcs, exposure = standard_wcs(image), read_exposure(cards, keywords)
    site_warnings: tuple[str, ...] = ()
    if site is None:
        site, site_warnings = read_site(cards, exposure.start, stated_pointing(cards))
    nominal_scale_arcsec = None
    if wcs.to_sky and (why := _why_only_a_pointing(image)):
        wcs = HeaderWcs(None, (f"the WCS is only a pointing, since {why}; --stars measures one",))
        nominal_scale_arcsec = stated_scale(cards)
    return Observation(
        site=site,
        to_sky=wcs.to_sky,
        position_source="wcs" if wcs.to_sky else None,
        start=exposure.start,
        exposure_s=exposure.duration_s,
        # A bare FWHM card is in pixels as often as in arcseconds.
        fwhm_arcsec=cards.positive(keywords.fwhm_arcsec) if keywords.fwhm_arcsec else None,
        nominal_scale_arcsec=nominal_scale_arcsec,
        warnings=(*wcs.warnings, *exposure.warnings, *site_warnings),
        time_doubt=exposure.doubt,
        position_doubt=wcs.doubt,
    )


def _why_only_a_pointing(image: FitsImage) -> str | None:
    """Say why the WCS cannot have been measured on this image's stars, if the header shows it."""
    is_solved = image.cards.text("CD1_1", "PC1_1", "PLTSOLVD")
    if is_by_indi(image.cards) and not is_solved:
        return "INDI wrote it from the mount's position and the nominal focal length"
    own = Cards(image.hdus[image.index].header)
    if image.other_images and own.text("DETSEC") and not own.text("CRPIX1"):
        return "all the amplifiers share the primary header's"
    return None


def stated_pointing(cards: Cards) -> tuple[float, float] | None:
    """Return the RA and Dec, in degrees, to which the telescope was sent."""
    pointings = []
    for ra_card, dec_card in _POINTING_CARDS:
        ra = as_degrees(cards.text(ra_card) or "", hours=True)
        dec = as_degrees(cards.text(dec_card) or "", hours=False)
        if ra is not None and dec is not None and abs(dec) <= 90:
            pointings.append((ra % 360, dec))
    if not pointings:
        return None
    # A decimal RA is in degrees, unless another card shows that it is in hours.
    (ra, dec), *others = pointings
    in_hours = any(abs(15 * ra - other_ra) < abs(ra - other_ra) / 10 for other_ra, _ in others)
    return (15 * ra % 360 if in_hours else ra), dec


def stated_scale(cards: Cards) -> float | None:
    """Return the arcseconds a pixel, from a card, the optics, or what is left of a WCS."""
    pixel_um, focal_mm = cards.positive("XPIXSZ", "PIXSIZE1"), cards.positive("FOCALLEN")
    by_optics = pixel_um / focal_mm / 1000 / erfa.DAS2R if pixel_um and focal_mm else None
    by_cd = math.hypot(cards.number("CD1_1") or 0, cards.number("CD2_1") or 0)
    by_wcs = 3600 * (by_cd or abs(cards.number("CDELT1") or 0))
    scales = (cards.positive(*_SCALE_CARDS), by_optics, by_wcs)
    return next((each for each in scales if each and each <= _MAX_SCALE_ARCSEC), None)
