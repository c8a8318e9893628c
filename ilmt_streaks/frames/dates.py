"""The start of an exposure, from the many ways in which headers give it. Times are POSIX, UTC."""

import re
from datetime import UTC, datetime, timedelta

import erfa

from ilmt_streaks.frames.cards import Cards
from ilmt_streaks.frames.settings import Keywords

DAY_S = 86_400.0
_DATE_CARDS = ("DATE-BEG", "DATE-OBS", "DATE_OBS", "DATEOBS", "UTDATE", "UT-DATE")
_TIME_CARDS = (
    *("TIME-BEG", "TIME-OBS", "TIME_OBS", "UTSTART", "UT-STR", "UT-START", "UTC-OBS", "UT-OBS"),
    *("TAIHMS", "UTC", "UT", "UTTIME"),
)
_DAY_COUNT_CARDS = ("MJD-BEG", "MJD-OBS", "MJD-STR", "JDSTART", "JD-OBS", "MJD", "JD")
_SECONDS_AHEAD_OF_TAI = {"TAI": 0.0, "IAT": 0.0, "TT": 32.184, "TDT": 32.184, "GPS": -19.0}
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d\d?)\2(\d\d?)(?:[T\s]+(.+))?")
_DAY_FIRST = re.compile(r"(\d\d?)/(\d\d?)/(\d{2,4})(?:[T\s]+(.+))?")
_CLOCK = re.compile(
    r"(\d\d?)[:\s](\d\d?)(?:[:\s](\d\d?(?:\.\d*)?))?\s*(?:Z|UTC?|([+-])(\d\d):?(\d\d)?)?"
)


def exposure_s(cards: Cards, keywords: Keywords) -> float | None:
    return cards.positive(*_named(keywords.exposure, ("EXPTIME", "EXPOSURE", "EXP_TIME", "ITIME")))


def start_time(cards: Cards, keywords: Keywords) -> float | None:
    """None when the header gives no time of day: midnight would be a guess."""
    ahead_s = _SECONDS_AHEAD_OF_TAI.get((cards.text("TIMESYS") or "").upper())
    if ahead_s is None:
        return _stated_start(cards, keywords)
    # Pipelines that change TIMESYS write DATE-AVG in it, and leave the camera's DATE-OBS in UTC.
    start = _start_from_middle(cards, keywords) or _stated_start(cards, keywords)
    return None if start is None else start - ahead_s - _leap_seconds(start)


def midnight(cards: Cards, keywords: Keywords) -> float | None:
    """The start of the header's date."""
    return _stated_date(cards, keywords)[0]


def _stated_date(cards: Cards, keywords: Keywords) -> tuple[float | None, float | None]:
    dates = (_parse_date(cards.text(card)) for card in _named(keywords.date, _DATE_CARDS))
    return next((date for date in dates if date[0] is not None), (None, None))


def _stated_start(cards: Cards, keywords: Keywords) -> float | None:
    day, seconds = _stated_date(cards, keywords)
    if seconds is None or keywords.time:
        for text in map(cards.text, _named(keywords.time, _TIME_CARDS)):
            own_day, seconds = _parse_date(text)
            if own_day is not None and seconds is not None:
                return own_day + seconds
            if (seconds := _parse_clock(text)) is not None:
                break
    if day is not None and seconds is not None:
        return day + seconds
    return _from_day_count(cards.positive(*_named(keywords.date, _DAY_COUNT_CARDS)))


def _start_from_middle(cards: Cards, keywords: Keywords) -> float | None:
    day, seconds = _parse_date(cards.text("DATE-AVG"))
    exposure = exposure_s(cards, keywords)
    if day is None or seconds is None or exposure is None or keywords.date or keywords.time:
        return None
    return day + seconds - exposure / 2


def _named(chosen: str | None, usual: tuple[str, ...]) -> tuple[str, ...]:
    return (chosen,) if chosen else usual


def _parse_date(text: str | None) -> tuple[float | None, float | None]:
    """The date's midnight, and the seconds after it if a time follows."""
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
    return (start, _parse_clock(clock)) if 1850 <= year < 2200 else (None, None)


def _full_year(year: int) -> int:
    """FITS counts from 1900, so 102 is 2002. No survey's frame in this form predates 1940."""
    if year >= 1000:
        return year
    return year + (2000 if year < 40 else 1900)


def _parse_clock(text: str | None) -> float | None:
    """Seconds after UTC midnight, from hh:mm:ss with any zone, or from decimal hours."""
    if re.fullmatch(r"\d\d?\.\d+", text or ""):
        return float(text or "") * 3600 if float(text or "") < 24 else None
    if not (match := _CLOCK.fullmatch(text or "")):
        return None
    hours, minutes, seconds = int(match[1]), int(match[2]), float(match[3] or 0)
    if hours > 24 or minutes > 59 or seconds >= 61:
        return None
    zone_s = int(match[5] or 0) * 3600 + int(match[6] or 0) * 60
    return hours * 3600 + minutes * 60 + seconds + (zone_s if match[4] == "-" else -zone_s)


def _from_day_count(days: float | None) -> float | None:
    """From a Julian date or a modified one. A whole number names a night, not a moment."""
    if days is None or days.is_integer():
        return None
    mjd = days - erfa.DJM0 if days > erfa.DJM0 else days
    return float((mjd - 40_587) * DAY_S) if 15_020 < mjd < 124_593 else None  # 1900 to 2200


def _leap_seconds(time: float) -> float:
    date = datetime(1970, 1, 1) + timedelta(seconds=time)
    # The ufunc returns a status where the wrapper would warn of a table that may be out of date.
    return float(erfa.ufunc.dat(date.year, date.month, date.day, 0.0)[0])
