"""The ILMT's profile: its headers, the drift-scan clock that they imply, and what confirms it.

A raw frame has no WCS, so its orientation and its clock rest on settings. Until the stars or
`ilmt.confirmed` vouch for those, its observation has a `scan_doubt`, and its tracks get no time.
"""

import math
import re
from dataclasses import replace

from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.exposure import Exposure, midnight, read_exposure
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.layout import Layout, find_overscan
from ilmt_streaks.frames.observation import Observation
from ilmt_streaks.frames.ramp import has_ramp
from ilmt_streaks.frames.settings import MAX_BINNING, IlmtSettings, Keywords
from ilmt_streaks.frames.wcs import (
    HeaderWcs,
    Locator,
    SkyMap,
    is_plate_carree,
    linear_wcs,
    locator,
    standard_wcs,
)
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.clock import ScanClock
from ilmt_streaks.sky.earth import Floats

UNCONFIRMED = "nothing confirms the raw frame's clock and orientation; see `commission`"
_OWN_NAMES = re.compile("ILMT|LIQUID", re.IGNORECASE)
_SITE_NAMES = re.compile("ARIES|DEVASTHAL", re.IGNORECASE)  # which has other telescopes too
_SKY_AXIS = re.compile(r"(RA|DEC)\b|.L(ON|AT)", re.IGNORECASE)
_COLUMNS = 4096
_EXPTIME_S = 102.3455  # what the camera writes
_EXPTIME_SLACK_S = 0.5  # admits the true 102.09 s, and a rounded 102
_SCAN_RATE_SLACK = 0.05  # far more than a solution's error, and far less than binning's change
_DAILY_SLIP_S = earth.DAY_S - earth.TURN_S  # stars transit 236 s earlier each day
_OVERSCAN_SAMPLE_ROWS = 128
_HARMLESS_OVERSCAN = 2  # columns: a track that ends this near the side is taken to reach it


def is_ilmt(image: FitsImage, ilmt: IlmtSettings) -> bool:
    """Tell from the header whether this is a frame of the ILMT, whose files name no telescope."""
    telescope = image.cards.text("TELESCOP")
    if telescope and not _SITE_NAMES.search(telescope):
        return bool(_OWN_NAMES.search(telescope))
    return bool(_OWN_NAMES.search(telescope or "")) or has_scan_cards(image, ilmt)


def has_scan_cards(image: FitsImage, ilmt: IlmtSettings) -> bool:
    """Tell whether the WCS, or else the camera's cards, are those of the ILMT's scan."""
    cards = image.cards
    step_deg = math.degrees(earth.SPIN_RAD_S) * ilmt.row_period_s
    stated_step_deg = cards.number("CD1_2") or 0
    if is_plate_carree(cards) and math.isclose(stated_step_deg, step_deg, rel_tol=_SCAN_RATE_SLACK):
        return True
    if not cards.text("UTSTART"):
        return False
    if exposure_s := cards.positive("EXPTIME"):
        return math.isclose(exposure_s, _EXPTIME_S, abs_tol=_EXPTIME_SLACK_S)
    sky_columns = layout_of(ilmt).scan_shape(image.shape)[1]
    return _COLUMNS in (image.shape[1], sky_columns * ilmt.binning)


def is_raw(cards: Cards) -> bool:
    """Tell whether the frame is as the camera wrote it, which is without a WCS."""
    return not _SKY_AXIS.match(cards.text("CTYPE1") or "")


def layout_of(ilmt: IlmtSettings) -> Layout:
    """Return how the scan lies in a raw file."""
    return Layout(
        axes_swapped=ilmt.axes_swapped,
        rows_reversed=ilmt.rows_reversed,
        overscan_columns=ilmt.overscan_columns,
    )


def scan_of(image: FitsImage, ilmt: IlmtSettings) -> FitsImage:
    """Return a raw file's image in the scan's pixels. Raises `FrameError`."""
    scan = image.laid_out(layout_of(ilmt))
    if scan.shape[1] <= max(ilmt.bad_columns, default=0):
        raise FrameError(
            f"{image.path}: has too few columns for ilmt.overscan_columns and ilmt.bad_columns"
        )
    return scan


def read_utstart(cards: Cards, keywords: Keywords) -> Exposure:
    """Read the start of the strip, for which UTSTART outranks any time in DATE-OBS."""
    if not keywords.time and cards.text("UTSTART"):
        keywords = keywords.model_copy(update={"time": "UTSTART"})
    return read_exposure(cards, keywords)


def rows_after_utstart(cards: Cards, ccd_rows: int, ramp_rows: int) -> float:
    """Return how many row periods after UTSTART the frame's first row is on the meridian."""
    first_row = (cards.number("SLCSTART") or 0) - ramp_rows
    return first_row + ccd_rows / 2


def ilmt_observation(
    image: FitsImage, keywords: Keywords, ilmt: IlmtSettings, by_stars: SkyMap | None = None
) -> Observation:
    """Work out where and when the scan looked. `by_stars` takes the place of the WCS."""
    raw = is_raw(image.cards)
    if raw:
        ilmt = ilmt.binned()
    day = midnight(image.cards, keywords)
    wcs = HeaderWcs(None) if raw else _header_wcs(image, day)
    exposure = read_utstart(image.cards, keywords)
    ramp_rows = ilmt.ccd_rows if wcs.to_sky is None and has_ramp(image, ilmt) else 0
    observation = Observation(
        site=ilmt.site,
        to_sky=by_stars or wcs.to_sky,
        position_source="stars" if by_stars else "wcs" if wcs.to_sky else None,
        clock=_clock_by_utstart(image.cards, exposure.start, ilmt, ramp_rows),
        ramp_rows=ramp_rows,
        fwhm_arcsec=image.cards.positive(keywords.fwhm_arcsec or "FWHM") or ilmt.fwhm_arcsec,
        warnings=(*wcs.warnings, *exposure.warnings),
        time_doubt=exposure.doubt,
        position_doubt=None if by_stars else wcs.doubt,
    )
    if observation.to_sky is None:
        observation = _placed_by_clock(observation, image.shape[1], ilmt)
        if observation.clock and not (raw and ilmt.confirmed):
            observation = replace(observation, scan_doubt=UNCONFIRMED)
    elif day is not None:
        observation = _timed_by_sky(observation, image, day, ilmt)
    if raw and max(_overscan_left(image)) > _HARMLESS_OVERSCAN:
        # A track that stops at the overscan would be timed as if an edge of the CCD had ended it.
        observation = observation.contradicted("the frame has overscan that is not set")
    clock = observation.clock
    return replace(
        observation,
        start=clock.entry(ramp_rows) if clock else None,
        exposure_s=clock.exposure_s if clock else ilmt.ccd_rows * ilmt.row_period_s,
    )


def _header_wcs(image: FitsImage, day: float | None) -> HeaderWcs:
    if is_plate_carree(image.cards):
        return linear_wcs(image, None if day is None else earth.year_of(day))
    return standard_wcs(image)


def _overscan_left(image: FitsImage) -> tuple[int, int]:
    rows = image.shape[0]
    return find_overscan(image.rows(max(0, rows - _OVERSCAN_SAMPLE_ROWS), rows))


def _clock_by_utstart(
    cards: Cards, utstart: float | None, ilmt: IlmtSettings, ramp_rows: int
) -> ScanClock | None:
    after_s = rows_after_utstart(cards, ilmt.ccd_rows, ramp_rows) * ilmt.row_period_s
    if utstart is None or abs(after_s) > earth.DAY_S:
        return None
    return ScanClock(
        row0_time=utstart + ilmt.utstart_offset_s + after_s,
        row_period_s=ilmt.row_period_s,
        exposure_s=ilmt.ccd_rows * ilmt.row_period_s,
        err_s=ilmt.clock_tolerance_s / 3,  # a tolerance is three standard errors
    )


def _placed_by_clock(observation: Observation, columns: int, ilmt: IlmtSettings) -> Observation:
    """Give a rough position to a frame that has only a clock: the telescope looks at the zenith."""
    if (clock := observation.clock) is None:
        return observation
    north_deg_px = ilmt.pixel_scale_arcsec / 3600 * (-1 if ilmt.dec_falls_with_column else 1)

    def to_sky(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        north_deg = (x - (columns - 1) / 2) * north_deg_px + ilmt.north_offset_arcmin / 60
        later_s = y * clock.row_period_s
        return earth.on_meridian_later(ilmt.site, clock.row0_time, later_s, north_deg)

    placed = replace(observation, to_sky=to_sky, position_source="clock")
    return placed.warned("no WCS: positions come from the clock, and are rough")


def _timed_by_sky(
    observation: Observation, image: FitsImage, day: float, ilmt: IlmtSettings
) -> Observation:
    """Take the time of day from the position on the sky. Only UTSTART can confirm the date."""
    assert observation.to_sky
    locate, stated = locator(observation.to_sky), observation.clock
    source = "star solution" if observation.position_source == "stars" else "WCS"
    near = stated.row0_time if stated else day + earth.DAY_S / 2
    clock = _clock_by_sky(image, locate, near, ilmt)
    if clock is None:
        return observation.contradicted(f"the {source}'s rows do not follow the scan")
    if stated is None:
        doubt = f"no UTSTART: nothing checks the date, and the time that the {source} gives"
        return replace(observation, clock=clock, scan_doubt=doubt)
    offset_s = clock.row0_time - near
    if abs(offset_s) <= ilmt.clock_tolerance_s:
        return replace(observation, clock=clock, clock_offset_s=offset_s)

    # A date that is a day off shows as the stars' daily slip, and can be put right.
    days = 1 if offset_s > 0 else -1
    expected = near + days * earth.DAY_S
    other = _clock_by_sky(image, locate, expected, ilmt)
    if other and abs(other.row0_time - expected) <= ilmt.clock_tolerance_s:
        note = f"the {source} and UTSTART agree only on DATE-OBS {days:+d} day"
        righted = replace(observation, clock=other, clock_offset_s=other.row0_time - expected)
        if is_raw(image.cards):  # Its neighbours under cloud have no stars to put them right.
            righted = replace(righted, contradiction=note)
        return righted.warned(f"{note}; used that")

    observation = replace(observation, clock=clock, clock_offset_s=offset_s)
    note = f"the {source}'s time is {offset_s:+.1f} s from UTSTART's"
    if abs(offset_s) > _DAILY_SLIP_S / 2:
        return replace(observation, scan_doubt=f"{note}, so the date may be wrong too")
    return observation.warned(f"{note}, and was used")


def _clock_by_sky(
    image: FitsImage, locate: Locator, near: float, ilmt: IlmtSettings
) -> ScanClock | None:
    """Return the clock that the position implies, or None unless the rows go with the scan."""
    rows, middle = image.shape[0], (image.shape[1] - 1) / 2
    first = earth.transit_time(*locate(middle, 0), ilmt.site, near)
    last = earth.transit_time(*locate(middle, rows), ilmt.site, first)
    period_s = (last - first) / rows
    # A WCS tells its own binning.
    binning = min(max(round(period_s / ilmt.row_period_s), 1), MAX_BINNING)
    if not math.isclose(period_s, binning * ilmt.row_period_s, rel_tol=_SCAN_RATE_SLACK):
        return None
    return ScanClock(
        row0_time=first,
        row_period_s=period_s,
        exposure_s=ilmt.ccd_rows / binning * period_s,
        err_s=math.hypot(ilmt.timing_error_s, earth.ut1_err_s(first)),
    )
