"""Orbit mean-elements messages, as CSV, JSON, XML and KVN."""

import csv
import json
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from xml.parsers import expat

from ilmt_streaks.sky.elements import SPACE_AGE, Elements, Problem, clean_name, cospar_id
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
_XML_CHUNK = 2**20  # characters; records come as they are read, so that progress shows
_MOST_ROW_LINES = 10  # of one CSV row; beyond them an open quote is a stray one
_KVN_ELEMENT = re.compile(
    r'^[ \t"]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=', re.IGNORECASE | re.MULTILINE
)
_KVN_LINE = re.compile(r'[ \t"]*(?!COMMENT\b)(\w+)[ \t]*=(.*)')
_EPOCH = re.compile(
    r"(\d{4})[-/](?:(\d\d)[-/](\d\d)|(\d{3}))[T ]\s*(\d\d?)(:\d\d:\d\d([.,]\d+)?)"
    r"\s*(?:UTC|(Z|[+-]\d\d:?\d\d))?"
)


def has_csv_header(text: str) -> bool:
    return _CSV_HEADER.search(text[:_PREAMBLE]) is not None


def is_kvn(text: str) -> bool:
    return _KVN_ELEMENT.search(text[:_PREAMBLE]) is not None


def read_kvn(text: str) -> Iterator[Elements | Problem]:
    """Yield the messages. One ends at the next version line, or where a keyword comes again."""
    fields: dict[str, str] = {}
    first = 1
    for number, line in enumerate(text.split("\n"), start=1):
        if not (match := _KVN_LINE.match(line)):
            continue
        key, value = match[1].upper(), match[2].strip(' \t",;\x1a')
        if fields and (key in fields or key == "CCSDS_OMM_VERS"):
            yield _record(first, fields)
            fields = {}
        first = first if fields else number
        # A number may be followed by its unit in brackets, but those of a name belong to it.
        fields[key] = value if key == "OBJECT_NAME" else value.partition("[")[0]
    if fields:
        yield _record(first, fields)


def read_csv(text: str) -> Iterator[Elements | Problem]:
    """Yield the rows, passing over any title. A stray quote costs only its own line."""
    keys: list[str] = []
    delimiter, lines, taken = ",", text.split("\n"), 0
    for index, line in enumerate(lines):
        if index < taken:
            continue
        if _CSV_HEADER.match(line):
            delimiter = max(",;\t|", key=line.count)
            keys = _cells(line, delimiter)
        elif keys and line.strip(' \t",;|\x1a') and not line.startswith("#"):
            count = _row_length(lines[index : index + _MOST_ROW_LINES], delimiter, len(keys))
            taken = index + count
            yield _csv_record(index + 1, keys, _cells(" ".join(lines[index:taken]), delimiter))


def _row_length(lines: list[str], delimiter: str, n_cells: int) -> int:
    """Return the lines that a row takes: several, if it is whole with a cell's line breaks."""
    if lines[0].count('"') % 2 == 0:
        return 1
    for count in range(2, len(lines) + 1):
        row = " ".join(lines[:count])
        if row.count('"') % 2 == 0:
            # Two rows with a stray quote each would join into one cell that swallows a whole row.
            cells = _cells(row, delimiter)
            swallowed = row.count(delimiter) - (len(cells) - 1)
            return count if len(cells) == n_cells and swallowed < n_cells - 1 else 1
    return 1


def _cells(row: str, delimiter: str) -> list[str]:
    row = row[: csv.field_size_limit()]
    return next(csv.reader([row], delimiter=delimiter, skipinitialspace=True))


def _csv_record(line: int, keys: list[str], cells: list[str]) -> Elements | Problem:
    # A short row may have been cut in the middle of a number; a long one has shifted columns.
    if any(key.strip() for key in keys[len(cells) :]) or any(map(str.strip, cells[len(keys) :])):
        found = counted(len(cells), "field")
        return Problem(line=line, message=f"{found}, where the header has {len(keys)}")
    return _record(line, dict(zip(keys, cells, strict=False)))


def read_json(text: str) -> Iterator[Elements | Problem]:
    """Yield the objects one by one, so that a broken one leaves the rest readable."""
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
    reader, text = _XmlReader(), text.lstrip()
    try:
        for start in range(0, len(text), _XML_CHUNK):
            reader.parser.Parse(text[start : start + _XML_CHUNK], False)
            yield from reader.records
            reader.records.clear()
        reader.parser.Parse("", True)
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
        cospar_id=cospar_id(texts.get("OBJECT_ID", "")),
        epoch=_epoch(texts["EPOCH"]),
        **{name: _number(key, texts[key]) for name, key in _NUMBERS.items()},
    )


def _catalogue_number(text: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,9})([.,]00?)?", text)):
        raise ValueError(f"NORAD_CAT_ID is {text[:30]!r}, and must be up to nine plain digits")
    return int(match[1])


def _number(key: str, text: str) -> float:
    """Return a value. No element reaches a thousand, so a comma can only be a decimal one."""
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
