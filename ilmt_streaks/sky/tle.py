"""Two-line elements, with or without name lines, and with Alpha-5 numbers."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from ilmt_streaks.sky.elements import Elements, Problem, clean_name, cospar_id, full_year

_ELEMENT_LINE = re.compile(r"([12])\s+[A-Z]?\d{1,5}[A-Z]?(\s|$)")
_NUMBER = re.compile(r"[A-HJ-NP-Z]\d{4}|\d{1,5}")
_LINE_LENGTH = 68  # without the checksum, which some sources leave off
_SPREADSHEET_LITTER = ' \t",;\x1a'


def read_tle(text: str) -> Iterator[Elements | Problem]:
    name: tuple[int, str] | None = None
    first: tuple[int, str] | None = None
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip(_SPREADSHEET_LITTER)
        if not line or line.startswith("#"):
            continue
        kind = match[1] if (match := _ELEMENT_LINE.match(line)) else "name"
        if first and kind != "2":
            yield Problem(line=first[0], message="a TLE's line 1 is not followed by its line 2")
            name = first = None
        if kind == "2":
            yield _record(name[1] if name else None, first, (number, line))
            name = first = None
        elif kind == "1":
            first = (number, line)
        else:
            if name:
                yield _stray(name)
            name = (number, line.removeprefix("0 ").strip())
    if left := first or name:
        yield _stray(left)


def _stray(line: tuple[int, str]) -> Problem:
    return Problem(line=line[0], message=f"{line[1][:30]!r} is no part of a whole TLE")


def _record(
    name: str | None, first: tuple[int, str] | None, second: tuple[int, str]
) -> Elements | Problem:
    if first is None:
        return Problem(line=second[0], message="a TLE's line 2 has no line 1 before it")
    for number, line in (first, second):
        if len(line) < _LINE_LENGTH:
            message = f"a TLE line has 69 characters and this has {len(line)}"
            return Problem(line=number, message=message)
        if not line.isascii() or line[68:69].strip() not in ("", str(compute_checksum(line))):
            return Problem(line=number, message="the TLE line's checksum is wrong")
    try:
        return _elements(name, first[1], second[1])
    except ValueError as error:
        return Problem(line=first[0], message=str(error))


def _elements(name: str | None, first: str, second: str) -> Elements:
    number = first[2:7].strip()
    if not _NUMBER.fullmatch(number):
        raise ValueError(f"{number!r} is no catalogue number")
    if number.lstrip("0") != second[2:7].strip().lstrip("0"):
        raise ValueError(f"line 1 is of object {number} and line 2 of {second[2:7].strip()}")
    if first[62] == "4":
        raise ValueError("SGP4-XP elements cannot be propagated with SGP4")
    year, day = int(first[18:20]), float(first[20:32])
    if not 0 <= day < 368:
        raise ValueError(f"the epoch's day, {day}, is out of range")
    new_year = datetime(full_year(year), 1, 1, tzinfo=UTC)
    return Elements(
        norad_id=from_alpha5(number),
        object_name=clean_name(name),
        cospar_id=cospar_id(first[9:17]),
        epoch=new_year + timedelta(days=day - 1),
        mean_motion_rev_day=float(second[52:63]),
        eccentricity=float("." + second[26:33].replace(" ", "0")),
        inclination_deg=float(second[8:16]),
        ascending_node_deg=float(second[17:25]),
        perigee_argument_deg=float(second[34:42]),
        mean_anomaly_deg=float(second[43:51]),
        bstar=float(
            f"{first[53]}.{first[54:59].replace(' ', '0')}e{int(first[59:61].strip() or 0)}"
        ),
    )
