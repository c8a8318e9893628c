"""Dates, times of day and time scales, as headers write them. Times are POSIX seconds."""

import re
from datetime import UTC, datetime, timedelta

import erfa

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import DAY_S, EPOCH_JD

_UTC_SCALES = ("UTC", "UT", "GMT")
# TDB keeps within 2 ms of TT. TCG and TCB run away from those two, and are first brought back.
_SECONDS_AHEAD_OF_TAI = {"TAI": 0.0, "IAT": 0.0, "GPS": -19.0} | dict.fromkeys(
    ("TT", "TDT", "ET", "TDB", "TCG", "TCB"), 32.184
)
_COORDINATE_TIMES = {"TCG": erfa.tcgtt, "TCB": erfa.tcbtdb}
SCALES = (*_UTC_SCALES, "UT1", *_SECONDS_AHEAD_OF_TAI)
"""These are the FITS standard's time scales, but for LOCAL, which cannot be converted."""

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[T\s]+(.+))?")
_DAY_FIRST = re.compile(r"(\d\d?)/(\d\d?)/(\d{2,4})(?:[T\s]+(.+))?")
_CLOCK = re.compile(
    r"(\d\d?)[:\s](\d\d?)(?:[:\s](\d\d?(?:\.\d*)?))?\s*(?:Z|UTC?|([+-])(\d\d):?(\d\d)?)?"
)
# Programs that use the time as a file's name too write it without colons.
_CLOCK_WITHOUT_COLONS = re.compile(r"^(\d\d)([._-]?)(\d\d)\2(\d\d)(?!\d)")


def to_utc(time: float, scale: str) -> float:
    """Convert a time in one of `SCALES` to UTC. Any other scale is taken for UTC."""
    if scale == "UT1":
        return time - earth.ut1_ahead_s(time)
    if scale not in _SECONDS_AHEAD_OF_TAI:
        return time
    if convert := _COORDINATE_TIMES.get(scale):
        first, second = convert(EPOCH_JD, time / DAY_S)
        time = float(first - EPOCH_JD + second) * DAY_S
    tai = time - _SECONDS_AHEAD_OF_TAI[scale]
    return tai - _leap_seconds(tai - _leap_seconds(tai))


def parse_date(text: str | None) -> tuple[float | None, float | None]:
    """Return the date's midnight, and the seconds after it if a time follows."""
    if match := _YEAR_FIRST.fullmatch(text or ""):
        year, month, day, clock = int(match[1]), int(match[3]), int(match[4]), match[5]
    elif match := _DAY_FIRST.fullmatch(text or ""):
        year, month, day, clock = _full_year(int(match[3])), int(match[2]), int(match[1]), match[4]
    else:
        return None, None
    try:
        start = datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        return None, None
    if not 1850 <= year < 2200:
        return None, None
    return start, parse_clock(_CLOCK_WITHOUT_COLONS.sub(r"\1:\3:\4", clock or ""))


def _full_year(year: int) -> int:
    """FITS counts from 1900, so 102 is 2002. No survey's frame in this form predates 1940."""
    if year >= 1000:
        return year
    return year + (2000 if year < 40 else 1900)


def parse_clock(text: str | None) -> float | None:
    """Return the seconds after UTC midnight, from hh:mm:ss with any zone, or from decimal hours."""
    text = (text or "").replace(",", ".")
    if re.fullmatch(r"\d\d?\.\d+", text):
        return float(text) * 3600 if float(text) < 24 else None
    if not (match := _CLOCK.fullmatch(re.sub(r"^(\d\d)\.(\d\d)\.", r"\1:\2:", text))):
        return None
    hours, minutes, seconds = int(match[1]), int(match[2]), float(match[3] or 0)
    if hours > 24 or minutes > 59 or seconds >= 61:
        return None
    zone_s = int(match[5] or 0) * 3600 + int(match[6] or 0) * 60
    return hours * 3600 + minutes * 60 + seconds + (zone_s if match[4] == "-" else -zone_s)


def from_day_count(days: float) -> float | None:
    """Convert a Julian date, or a modified one, to POSIX seconds."""
    mjd = days - erfa.DJM0 if days > erfa.DJM0 else days
    return float((mjd - 40_587) * DAY_S) if 15_020 < mjd < 124_593 else None  # 1900 to 2200


def _leap_seconds(time: float) -> float:
    date = datetime(1970, 1, 1) + timedelta(seconds=time)
    # The ufunc returns a status where the wrapper would warn of a table that may be out of date.
    return float(erfa.ufunc.dat(date.year, date.month, date.day, 0.0)[0])
