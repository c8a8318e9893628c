"""When an exposure began and how long it took, from time cards that are checked against each other.

Times are POSIX seconds in UTC.
"""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.dates import SCALES, from_day_count, parse_clock, parse_date, to_utc
from ilmt_streaks.frames.settings import Keywords
from ilmt_streaks.sky.earth import DAY_S

MAX_EXPOSURE_S = DAY_S  # more is a placeholder, or in other units
_AGREEMENT_S = 2.0  # two cards, each cut to the second
_READOUT_S = 10.0  # many cameras stamp the end only when they have been read
_DATE_CARDS = ("DATE-BEG", "DATE-OBS", "DATE_OBS", "DATEOBS", "UTDATE", "UT-DATE")
_TIME_CARDS = (
    *("TIME-BEG", "TIME-OBS", "TIME_OBS", "UTSTART", "UT-STR", "UT-START", "UTC-OBS", "UT-OBS"),
    *("TAIHMS", "UTC", "UT", "UTTIME"),
)
_DAY_COUNT_CARDS = ("MJD-BEG", "MJD-OBS", "MJD-STR", "JDSTART", "JD-OBS", "MJD", "JD")
_EXPOSURE_CARDS = ("EXPTIME", "XPOSURE", "EXPOSURE", "EXP_TIME", "ITIME", "TELAPSE")
# Cards whose meaning the standard fixes, by the share of the exposure that has passed.
_DEFINED_CARDS = {
    0.0: ("DATE-BEG", "MJD-BEG", "TSTART"),
    0.5: ("DATE-AVG", "MJD-AVG"),
    1.0: ("DATE-END", "MJD-END", "TSTOP"),
}
_UNITS_S = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": DAY_S, "a": 365.25 * DAY_S}
# Seconds come first, since "[s], min. 0.1" is in seconds.
_COMMENTED_UNITS_S = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millisec\w*": 1e-3,
    r"us|usecs?|microsec\w*": 1e-6,
    r"mins?|minutes?": 60.0,
    r"hrs?|hours?": 3600.0,
}


class Exposure(NamedTuple):
    start: float | None
    duration_s: float | None
    warnings: tuple[str, ...] = ()
    doubt: str | None = None
    """Why the start may be wrong."""


class _Stamp(NamedTuple):
    card: str
    time: float
    step_s: float = 0.0
    """What its last digit is worth, if it is a count of days."""


class _Witness(NamedTuple):
    """The start that another card implies."""

    stamp: _Stamp
    start: float
    late_s: float
    """How much later than the true start that may be, with nothing wrong."""

    def confirms(self, start: float) -> bool:
        return abs(self.start - start) <= _AGREEMENT_S / 2 + self.stamp.step_s

    def allows(self, start: float) -> bool:
        slack_s = _AGREEMENT_S + self.stamp.step_s
        return -slack_s <= self.start - start <= self.late_s + slack_s


def read_exposure(cards: Cards, keywords: Keywords) -> Exposure:
    """Read the start and the duration. The start is None if the header has no time of day.

    Cards that `keywords` names are taken as they are.
    """
    stated = _stated_start(cards, keywords)
    defined = {share: _first(cards, names) for share, names in _DEFINED_CARDS.items()}
    duration_s = _duration_s(cards, keywords, stated, defined)
    if keywords.date or keywords.time:
        exposure = Exposure(stated.time if stated else None, duration_s)
    else:
        exposure = _checked(cards, stated, list(_witnesses(cards, duration_s)), duration_s)
    if exposure.start is None:
        return exposure
    doubts = [each for each in (_scale_doubt(cards), exposure.doubt) if each]
    return exposure._replace(warnings=(*exposure.warnings, *doubts), doubt=next(iter(doubts), None))


def midnight(cards: Cards, keywords: Keywords) -> float | None:
    """Return the start of the header's date."""
    return _stated_date(cards, keywords)[1]


def _checked(
    cards: Cards, stated: _Stamp | None, witnesses: list[_Witness], duration_s: float | None
) -> Exposure:
    """Put the stated start right if other cards show how it is wrong, or else doubt it."""
    if stated is None:
        start, notes = witnesses[0].start if witnesses else None, []
    elif stated.card in _DATE_CARDS and parse_date(cards.text(stated.card))[1] == 0:
        if (other := _other_start(cards, witnesses)) is None:
            doubt = f"{stated.card} is exactly midnight, so it may be a date with no time"
            return Exposure(stated.time, duration_s, doubt=doubt)
        note = f"{stated.card} is a bare midnight; the time is from {other.card}"
        start, notes = other.time, [note] * (abs(other.time - stated.time) > _AGREEMENT_S)
    elif witnesses and (why := _misuse(cards, stated, witnesses, duration_s)):
        start = witnesses[0].start
        notes = [f"{stated.card} is {why}; the start is from {witnesses[0].stamp.card}"]
        # An MJD-OBS that repeats the misused card is no second opinion.
        witnesses = [each for each in witnesses if abs(each.stamp.time - stated.time) > 1]
    else:
        start, notes = stated.time, []
    doubts = (
        f"the time cards disagree: {each.stamp.card} puts the start {each.start - start:+.1f} s "
        "from the one that was used"
        for each in witnesses
        if start is not None and not each.allows(start)
    )
    return Exposure(start, duration_s, tuple(notes), next(doubts, None))


def _other_start(cards: Cards, witnesses: list[_Witness]) -> _Stamp | None:
    """Find the start in anything but the time in the date's card."""
    implied = (each.stamp._replace(time=each.start) for each in witnesses)
    clock = _time_of_day(cards, _TIME_CARDS, midnight(cards, Keywords()))
    return clock or _first(cards, _DAY_COUNT_CARDS) or next(implied, None)


def _misuse(
    cards: Cards, stated: _Stamp, witnesses: list[_Witness], duration_s: float | None
) -> str | None:
    """Say what a card that should hold the start holds instead, if it is something usual."""
    # An MJD-OBS mostly repeats DATE-OBS, right or wrong, so it counts only when it is alone.
    independent = [each for each in witnesses if each.stamp.card != "MJD-OBS"] or witnesses
    if any(each.confirms(stated.time) for each in independent):
        return None
    late_s, duration_s = stated.time - witnesses[0].start, duration_s or 0
    # Pipelines that change TIMESYS write DATE-AVG in it, and leave the camera's DATE-OBS in UTC.
    shift_s = to_utc(stated.time, _scale(cards, stated.card)) - stated.time
    usual = {
        None: 0.0,
        "the exposure's middle": duration_s / 2,
        "the exposure's end": duration_s,
        "in UTC, not in TIMESYS": shift_s,
    }
    nearest = min(usual, key=lambda name: abs(late_s - usual[name]))
    return nearest if abs(late_s - usual[nearest]) <= _AGREEMENT_S else None


def _witnesses(cards: Cards, duration_s: float | None) -> Iterator[_Witness]:
    """Yield the starts that other cards imply, the most trusted first."""
    for share, names in _DEFINED_CARDS.items():
        for stamp in _stamps(cards, names if duration_s or not share else ()):
            yield _Witness(stamp, stamp.time - share * (duration_s or 0), _READOUT_S * (share == 1))
    for stamp in _stamps(cards, ["MJD-OBS"]):  # any moment of the exposure, in practice
        yield _Witness(stamp, stamp.time, duration_s or math.inf)


def _duration_s(
    cards: Cards, keywords: Keywords, stated: _Stamp | None, defined: dict[float, _Stamp | None]
) -> float | None:
    for name in _named(keywords.exposure, _EXPOSURE_CARDS):
        unit_s = 1.0 if keywords.exposure else _exposure_unit_s(cards, name)
        if 0 < (seconds := (cards.number(name) or 0) * unit_s) <= MAX_EXPOSURE_S:
            return seconds
    known = {share: stamp.time for share, stamp in defined.items() if stamp}
    if stated and len(known) < 2:
        known.setdefault(0.0, stated.time)
    if len(known) < 2 or keywords.exposure:
        return None
    seconds = round((known[max(known)] - known[min(known)]) / (max(known) - min(known)), 4)
    return seconds if 0 < seconds <= MAX_EXPOSURE_S else None


def _exposure_unit_s(cards: Cards, card: str) -> float:
    """Return the unit of an exposure's card: the standard's TIMEUNIT, or what its comment says."""
    if card in ("XPOSURE", "TELAPSE") and cards.text("TIMEUNIT"):
        return _unit_s(cards)
    words = re.findall(r"[a-z]+", re.sub(r"(?<=milli|micro)[- ]|'s", "", cards.comment(card)))
    for names, unit_s in _COMMENTED_UNITS_S.items():
        if any(re.fullmatch(names, word) for word in words):
            return unit_s
    return 1.0


def _stated_date(cards: Cards, keywords: Keywords) -> tuple[str, float | None, float | None]:
    """Return the date's card, its midnight, and the seconds after it."""
    dates = ((card, *parse_date(cards.text(card))) for card in _named(keywords.date, _DATE_CARDS))
    return next((date for date in dates if date[1] is not None), ("", None, None))


def _stated_start(cards: Cards, keywords: Keywords) -> _Stamp | None:
    card, day, seconds = _stated_date(cards, keywords)
    if day is not None and seconds is not None and not keywords.time:
        return _in_utc(cards, card, day + seconds)
    stamp = _time_of_day(cards, _named(keywords.time, _TIME_CARDS), day)
    return stamp or _first(cards, _named(keywords.date, _DAY_COUNT_CARDS))


def _time_of_day(cards: Cards, names: Iterable[str], day: float | None) -> _Stamp | None:
    for name in names:
        own_day, seconds = parse_date(cards.text(name))
        if own_day is None or seconds is None:
            own_day, seconds = day, parse_clock(cards.text(name))
        if own_day is not None and seconds is not None:
            return _in_utc(cards, name, own_day + seconds)
    return None


def _first(cards: Cards, names: Iterable[str]) -> _Stamp | None:
    return next(_stamps(cards, names), None)


def _stamps(cards: Cards, names: Iterable[str]) -> Iterator[_Stamp]:
    """Yield the time of each of these cards that holds one."""
    for name in names:
        number = cards.number(name)
        if name in ("TSTART", "TSTOP"):
            if time := _after_reference(cards, number):
                yield _in_utc(cards, name, time)
        elif number is None:
            if stamp := _time_of_day(cards, [name], None):
                yield stamp
        # A whole number names a night, not a moment.
        elif not number.is_integer() and (time := from_day_count(number)):
            decimals = len(str(number).partition(".")[2])
            yield _in_utc(cards, name, time)._replace(step_s=DAY_S / 10**decimals)


def _after_reference(cards: Cards, elapsed: float | None) -> float | None:
    """Convert a time that is counted from MJDREF or its like. Without one, return None."""
    day, seconds = parse_date(cards.text("DATEREF"))
    references = [None if day is None else (day + (seconds or 0)) / DAY_S + 40_587]
    for name, zero in (("JDREF", 2_400_000.5), ("MJDREF", 0.0)):
        whole, part = cards.number(f"{name}I"), cards.number(f"{name}F")
        days = cards.number(name) if whole is None else whole + (part or 0)
        references.append(None if days is None else days - zero)
    mjd = next((each for each in reversed(references) if each is not None), None)
    if mjd is None or elapsed is None or not _unit_s(cards):
        return None
    elapsed += cards.number("TIMEOFFS", "TIMEZERO") or 0
    return from_day_count(mjd + elapsed * _unit_s(cards) / DAY_S)


def _unit_s(cards: Cards) -> float:
    """Return TIMEUNIT in seconds, or 0 for a unit that is not known."""
    return _UNITS_S.get((cards.text("TIMEUNIT") or "s").lower(), 0.0)


def _in_utc(cards: Cards, card: str, time: float) -> _Stamp:
    return _Stamp(card, to_utc(time, _scale(cards, card)))


def _scale(cards: Cards, card: str = "") -> str:
    """Return the time scale that the card's own name says, or else TIMESYS."""
    if named := re.search(r"^UT|UTC|^TAI", card.upper()):
        return named[0]
    return (cards.text("TIMESYS") or "UTC").partition("(")[0].strip().upper()


def _scale_doubt(cards: Cards) -> str | None:
    if _scale(cards) not in SCALES:
        return f"TIMESYS {cards.text('TIMESYS')!r} cannot be converted, and was taken for UTC"
    if (place := cards.text("TREFPOS") or "").upper().startswith(("BAR", "HEL")):
        return f"TREFPOS is {place!r}: times at the telescope differ by up to 500 s"
    return None


def _named(chosen: str | None, usual: tuple[str, ...]) -> tuple[str, ...]:
    return (chosen,) if chosen else usual
