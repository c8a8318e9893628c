"""One object's mean elements at one epoch, as plain data. Light to import."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

MAX_NAME_LENGTH = 200  # real names have under 30 characters
SPACE_AGE = range(1957, 2200)  # years; an epoch outside them is a misread one
CONTEXT_DAYS = 365
"""Objects with an epoch this near count as in orbit, when a catalogue's freshness is judged."""
MIN_FRESH_SHARE = 0.5  # with fewer fresh objects, a catalogued one is more often missed than not

_DESIGNATOR = re.compile(r"(?:\d\d)?(\d\d)-?(\d{3})([A-Z]{1,3})", re.ASCII)
_RANGES = {
    "norad_id": (0, 999_999_999),  # OMM allows nine digits
    "mean_motion_rev_day": (0.001, 20),  # one at the Earth's surface makes 17
    "eccentricity": (0, 0.9999999),
    "inclination_deg": (0, 180),
    "ascending_node_deg": (-360, 360),
    "perigee_argument_deg": (-360, 360),
    "mean_anomaly_deg": (-360, 360),
    "bstar": (-1000, 1000),
}


@dataclass(frozen=True, kw_only=True, slots=True)
class Elements:
    """SGP4 mean elements. `norad_id` and `epoch` together identify a record."""

    norad_id: int
    object_name: str | None
    epoch: datetime
    """The epoch, as an aware time in UTC."""
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    ascending_node_deg: float
    perigee_argument_deg: float
    mean_anomaly_deg: float
    bstar: float
    cospar_id: str | None = None
    """The international designator, such as 1998-067A."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise ValueError(f"{name} is {getattr(self, name)}, outside {low} to {high}")
        if self.epoch.tzinfo is None or self.epoch.year not in SPACE_AGE:
            raise ValueError(f"the epoch {self.epoch} has no zone, or is not of the space age")


FIELDS = tuple(Elements.__dataclass_fields__)


def elements_of(rows: Iterable[Sequence[Any]]) -> tuple[Elements, ...]:
    """Return the records whose values are these rows, in the order of `FIELDS`."""
    return tuple(Elements(**dict(zip(FIELDS, row, strict=True))) for row in rows)


def clean_name(text: str | None) -> str | None:
    """Return a name without control characters, which terminals obey and databases refuse."""
    return "".join(filter(str.isprintable, (text or "")[:MAX_NAME_LENGTH])).strip() or None


def full_year(two_digits: int) -> int:
    return SPACE_AGE.start + (two_digits - SPACE_AGE.start) % 100


def cospar_id(text: str) -> str | None:
    """Return the designator that a TLE or an OMM gives, or None for such text as UNKNOWN."""
    match = _DESIGNATOR.fullmatch(text.strip().upper())
    return f"{full_year(int(match[1]))}-{match[2]}{match[3]}" if match else None


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Why one record of a catalogue file was left out."""

    line: int
    """The record's line in the file, counted from 1."""
    message: str
