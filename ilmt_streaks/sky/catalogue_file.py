"""Catalogue files: whatever their format and encoding, to records and the problems met."""

import codecs
import hashlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from ilmt_streaks.sky import omm
from ilmt_streaks.sky.elements import Elements, Problem
from ilmt_streaks.sky.tle import read_tle

MAX_CATALOGUE_BYTES = 256 * 2**20  # a full catalogue in its wordiest form is about 100 MB
MAX_PROBLEMS = 10_000  # with more, the file is something else, and reading on wastes minutes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that match are not UTF-16, whatever they declare.
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,80}encoding=["'](?!(?i:utf))([\w-]+)""")
_PACKED = (b"\x1f\x8b", b"BZh", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Lines that people and download scripts put above JSON or XML, which have no such comments.
_COMMENTS = re.compile(r"\A(?:\s*+(?:#|//|COMMENT\b)[^\n]*+)++(?=\s*[<\[{])")

Progress = Callable[[Iterable[Elements | Problem]], Iterable[Elements | Problem]]


class CatalogueError(ValueError):
    """The file gives no elements at all. The message names it and the cause."""


@dataclass(frozen=True, kw_only=True)
class CatalogueFile:
    records: tuple[Elements, ...]
    """One record for each object and epoch. Where the file repeats one, its last is kept."""
    problems: tuple[Problem, ...]
    source: str = field(default="", compare=False)
    checksum: str = field(default="", compare=False)
    """The file's SHA-256."""


def read_catalogue(path: Path, *, progress: Progress = iter) -> CatalogueFile:
    """Return the records of the file at `path`, with a `Problem` for each that was left out.

    `progress` is given the records as they are read, and passes them on.
    Raises `CatalogueError` if the file cannot be read, is over 256 MiB or holds no elements.
    """
    try:
        with path.open("rb") as stream:
            too_large = path.stat().st_size > MAX_CATALOGUE_BYTES
            data = b"" if too_large else stream.read(MAX_CATALOGUE_BYTES + 1)
    except OSError as error:
        raise CatalogueError(f"{path}: cannot be read: {error.strerror}") from error
    if too_large:
        raise _too_large(str(path))
    return parse_catalogue(data, str(path), progress=progress)


def parse_catalogue(data: bytes, source: str, *, progress: Progress = iter) -> CatalogueFile:
    """Return the records in TLE, 3LE or OMM data, whose format is told by its content.

    `source` names the data in errors. Raises `CatalogueError` as `read_catalogue` does.
    """
    if len(data) > MAX_CATALOGUE_BYTES:
        raise _too_large(source)
    if data.startswith(_PACKED):
        raise CatalogueError(f"{source}: an archive or a workbook; unpack it, or save it as CSV")
    records: dict[tuple[int, datetime], Elements] = {}
    problems: list[Problem] = []
    for item in progress(_read(_decode(data))):
        if isinstance(item, Elements):
            records[item.norad_id, item.epoch] = item
        elif len(problems) < MAX_PROBLEMS:
            problems.append(item)
        else:
            raise CatalogueError(f"{source}: over {MAX_PROBLEMS} bad records{_first(problems)}")
    if not records:
        raise CatalogueError(f"{source}: holds no TLE or OMM elements{_first(problems)}")
    return CatalogueFile(
        records=tuple(records.values()),
        problems=tuple(problems),
        source=source,
        checksum=hashlib.sha256(data).hexdigest(),
    )


def _too_large(source: str) -> CatalogueError:
    return CatalogueError(f"{source}: larger than {MAX_CATALOGUE_BYTES >> 20} MiB; split it")


def _first(problems: list[Problem]) -> str:
    return f"; line {problems[0].line}: {problems[0].message}" if problems else ""


def _read(text: str) -> Iterator[Elements | Problem]:
    # Their line breaks stay, so that problems are told by the file's own line numbers.
    text = _COMMENTS.sub(lambda found: "\n" * found[0].count("\n"), text)
    opening = text.lstrip()[:1]
    if opening == "<":
        return omm.read_xml(text)
    if opening in ("[", "{"):
        return omm.read_json(text)
    if omm.is_kvn(text):
        return omm.read_kvn(text)
    return omm.read_csv(text) if omm.has_csv_header(text) else read_tle(text)


def _decode(data: bytes) -> str:
    """Return the text. Elements are ASCII, so a wrong guess at its code page spoils only a name."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = match[1].decode() if (match := _XML_ENCODING.match(data)) else "utf-8"
    try:
        text = data.decode(encoding or declared)
    except (UnicodeError, LookupError):
        text = data.decode(encoding or "cp1252", errors="replace")
    text = text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
