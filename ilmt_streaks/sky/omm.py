"""Orbit mean-elements messages, as CSV, JSON and XML."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from xml.parsers import expat

from ilmt_streaks.sky.elements import SPACE_AGE, Elements, Problem, clean_name
from ilmt_streaks.text import counted

_NUMBERS = {
    "mean_motion_rev_day": "MEAN_MOTION",
    "eccentricity": "ECCENTRICITY",
    "inclination_deg": "INCLINATION",
    "ascending_node_deg": "RA_OF_ASC_NODE",
    "perigee_argument_deg": "ARG_OF_PERICENTER",
    "mean_anomaly_deg": "MEAN_ANOMALY",
    "bstar": "BSTAR",
}
_ASSUMED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4"),
    "TIME_SYSTEM": ("UTC",),
    "REF_FRAME": ("TEME",),
}
_PREAMBLE = 20_000  # characters; room for any title and comments above the records
_CSV_HEADER = re.compile(r"^.*mean[_ ]motion.*$", re.IGNORECASE | re.MULTILINE)
_EPOCH = re.compile(
    r"(\d{4})[-/](?:(\d\d)[-/](\d\d)|(\d{3}))[T ]\s*(\d\d?)(:\d\d:\d\d([.,]\d+)?)"
    r"\s*(?:UTC|(Z|[+-]\d\d:?\d\d))?"
)


def has_csv_header(text: str) -> bool:
    return _CSV_HEADER.search(text[:_PREAMBLE]) is not None


def read_csv(text: str) -> Iterator[Elements | Problem]:
    """A title above the header is passed over. A stray quote costs only its own line."""
    keys: list[str] = []
    delimiter = ","
    for number, line in enumerate(io.StringIO(text), start=1):
        if _CSV_HEADER.match(line):
            delimiter = max(",;\t|", key=line.count)
            keys = _cells(line, delimiter)
        elif keys and line.strip(' \t\n",;|\x1a') and not line.startswith("#"):
            yield _csv_record(number, keys, _cells(line, delimiter))


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.rstrip("\n")[: csv.field_size_limit()]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _csv_record(line: int, keys: list[str], cells: list[str]) -> Elements | Problem:
    # A short row may have been cut in the middle of a number; a long one has shifted columns.
    if any(key.strip() for key in keys[len(cells) :]) or any(map(str.strip, cells[len(keys) :])):
        found = counted(len(cells), "field")
        return Problem(line=line, message=f"{found}, where the header has {len(keys)}")
    return _record(line, dict(zip(keys, cells, strict=False)))


def read_json(text: str) -> Iterator[Elements | Problem]:
    """Object by object, so that each has its line, and a broken one leaves the rest readable."""
    decoder = json.JSONDecoder()
    line, previous, end = 1, 0, 0
    while (start := text.find("{", end)) >= 0:
        line, previous, end = line + text.count("\n", previous, start), start, start + 1
        try:
            fields, stop = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            yield Problem(line=line, message=f"broken JSON: {error}")
            continue
        wraps_records = any(isinstance(value, list | dict) for value in fields.values())
        if not wraps_records or "EPOCH" in fields:
            end = stop
            yield _record(line, fields)
    if text.lstrip().startswith("[") and "]" not in text[end:]:
        yield Problem(line=text.count("\n") + 1, message="the list is not closed: the file is cut")


def read_xml(text: str) -> Iterator[Elements | Problem]:
    reader = _XmlReader()
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        reader.records.append(Problem(line=error.lineno, message=f"broken XML: {error}"))
    yield from reader.records


class _XmlReader:
    """Collects the leaves of each `segment`. expat, unlike ElementTree, tells their lines."""

    def __init__(self) -> None:
        self.records: list[Elements | Problem] = []
        self._fields: dict[str, str] = {}
        self._text: list[str] = []
        self._line = 1
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text.append
        self.parser.EntityDeclHandler = self._refuse_entity

    def _start(self, tag: str, _attributes: object) -> None:
        self._text.clear()
        if tag.rpartition(":")[2] == "segment":
            self._fields, self._line = {}, self.parser.CurrentLineNumber

    def _end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        self._fields[name] = "".join(self._text)
        self._text.clear()
        if name == "segment":
            self.records.append(_record(self._line, self._fields))

    def _refuse_entity(self, *_: object) -> None:
        error = expat.ExpatError("an OMM declares no entities")
        error.lineno = self.parser.CurrentLineNumber
        raise error


def _record(line: int, fields: Mapping[str, object]) -> Elements | Problem:
    texts = {
        key.strip().upper().replace(" ", "_"): " ".join(str(value).split())
        for key, value in fields.items()
        if value is not None
    }
    try:
        return _elements({key: text for key, text in texts.items() if text})
    except KeyError as error:
        return Problem(line=line, message=f"{error.args[0]} is missing")
    except ValueError as error:
        return Problem(line=line, message=str(error))


def _elements(texts: dict[str, str]) -> Elements:
    for key, allowed in _ASSUMED.items():
        if texts.get(key, allowed[0]).upper() not in allowed:
            raise ValueError(f"{key} is {texts[key][:30]!r}, and must be {allowed[0]}")
    if texts.get("EPHEMERIS_TYPE") == "4":
        raise ValueError("SGP4-XP elements cannot be propagated with SGP4")
    return Elements(
        norad_id=_catalogue_number(texts["NORAD_CAT_ID"]),
        object_name=clean_name(texts.get("OBJECT_NAME")),
        epoch=_epoch(texts["EPOCH"]),
        **{name: _number(key, texts[key]) for name, key in _NUMBERS.items()},
    )


def _catalogue_number(text: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,9})([.,]00?)?", text)):
        raise ValueError(f"NORAD_CAT_ID is {text[:30]!r}, and must be up to nine plain digits")
    return int(match[1])


def _number(key: str, text: str) -> float:
    """No element reaches a thousand, so a comma can only be a decimal one."""
    try:
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        raise ValueError(f"{key} is {text[:30]!r}, which is no number") from None


def _epoch(text: str) -> datetime:
    if not (match := _EPOCH.fullmatch(text)):
        raise ValueError(
            f"EPOCH is {text[:40]!r}, and must be like 2026-07-10T03:44:00.38; "
            "in a spreadsheet, import that column as text"
        )
    year, month, day, day_of_year, hour, rest, _, zone = match.groups()
    epoch = datetime.fromisoformat(
        f"{year}-{month or '01'}-{day or '01'}T{hour:0>2}{rest}{zone or 'Z'}"
    )
    if epoch.year not in SPACE_AGE or not 1 <= int(day_of_year or 1) <= 366:
        raise ValueError(f"EPOCH is {text!r}, which is out of range")
    return epoch.astimezone(UTC) + timedelta(days=int(day_of_year or 1) - 1)
