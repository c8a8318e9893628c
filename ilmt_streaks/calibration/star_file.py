"""A star list's file, read a chunk at a time: CSV and its kin, ECSV, FITS or VOTable."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.table import Table
from numpy.typing import NDArray

from ilmt_streaks.calibration.columns import default_epoch, is_band, recognise
from ilmt_streaks.calibration.errors import StarListError
from ilmt_streaks.frames.header.numbers import as_degrees
from ilmt_streaks.frames.image import quiet_astropy
from ilmt_streaks.sky.earth import Floats

_CHUNK_ROWS = 5000
_MAX_TITLE_LINES = 2000  # VizieR describes every column above the header
_MAX_LINE = 100_000
_DELIMITERS = ",;\t| "
_PADDING = " '\"=\N{REPLACEMENT CHARACTER}"  # what spreadsheets put round a number
_MAGNITUDES = (-2, 35)  # beyond these lie the archives' marks for none: 99.999, -999, -9999
_EPOCHS = (1900, 2100)
_MAX_MOTION_MAS_YR = 11_000  # Barnard's star
_UNITS = {"ra": "deg", "dec": "deg", "pmra": "mas/yr", "pmdec": "mas/yr"}

Records = NDArray[np.void]
"""`ra` and `dec` in degrees, any of `pmra` and `pmdec` in mas a year and `epoch`, and bands."""


def read_stars(path: Path) -> Iterator[Records]:
    """Yield a list's stars. Rows with no position are left out, and a missing magnitude is NaN.

    The format is told by content, and may be gzipped. Raises `StarListError`.
    """
    try:
        if path.exists() and not path.is_file():
            raise ValueError("not a regular file")
        with path.open("rb") as packed:
            is_packed = packed.peek(2).startswith(b"\x1f\x8b")
        with gzip.open(path) if is_packed else path.open("rb") as stream:
            head = stream.read(1024)
            stream.seek(0)
            if kind := _table_format(head):
                yield from _table_chunks(path, kind)
            else:
                yield from _text_chunks(_text(stream, head))  # type: ignore[arg-type]
    except OSError as error:
        raise StarListError(f"{path}: cannot be read: {error.strerror or error}") from error
    except Exception as error:  # astropy's readers raise many kinds
        raise StarListError(f"{path}: not a star list: {' '.join(str(error).split())}") from error


def _table_format(head: bytes) -> str | None:
    head = head.removeprefix(codecs.BOM_UTF8).lstrip()
    if head.startswith((b"<?xml", b"<VOTABLE")):
        return "votable"
    return "fits" if head.startswith(b"SIMPLE") else "ascii.ecsv" if b"%ECSV" in head[:9] else None


def _table_chunks(path: Path, kind: str) -> Iterator[Records]:
    options: dict[str, Any] = {
        "fits": {"memmap": True},
        "votable": {"use_names_over_ids": True, "table_id": 0},
        "ascii.ecsv": {"encoding": "utf-8-sig"},
    }
    with quiet_astropy():
        table = Table.read(path, format=kind, **options[kind])
    columns = recognise(table.colnames)
    if not {"ra", "dec"} <= set(columns):
        raise ValueError(f"none of its columns is RA and Dec: {', '.join(table.colnames[:12])}")
    for start in range(0, len(table), _CHUNK_ROWS):
        values = {
            meaning: _column(table.columns[index][start : start + _CHUNK_ROWS], meaning)
            for meaning, index in columns.items()
        }
        yield _records(values, table.colnames[columns["ra"]])


def _column(column: Any, meaning: str) -> Floats:
    if column.dtype.kind in "SUO":
        return _numbers(np.ma.filled(column, "").astype(str).tolist(), meaning)
    unit, wanted = column.unit, _UNITS.get(meaning)
    factor = unit.to(wanted) if unit and wanted and unit.is_equivalent(wanted) else 1.0
    return np.asarray(np.ma.filled(column.astype(float), np.nan) * factor)


def _text(stream: IO[bytes], head: bytes) -> IO[str]:
    """Decode the stream. Numbers are ASCII, so a wrong guess at its code page spoils none."""
    encoding = "utf-8-sig"
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in head[:2]:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return io.TextIOWrapper(stream, encoding, errors="replace")


def _text_chunks(text: IO[str]) -> Iterator[Records]:
    with text:
        names, delimiter = _header(text)
        columns = recognise(names)
        rows = _rows((line for line in text if not line.startswith("#")), delimiter)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            if set(map(len, chunk)) != {len(names)}:
                chunk = _of_length(chunk, len(names))
            values = {
                meaning: _numbers([row[index] for row in chunk], meaning)
                for meaning, index in columns.items()
            }
            yield _records(values, names[columns["ra"]])


def _of_length(rows: list[list[str]], length: int) -> list[list[str]]:
    """Pad short rows, and drop long ones, in which no cell is known to be in its column."""
    return [row + [""] * (length - len(row)) for row in rows if not "".join(row[length:]).strip()]


def _header(text: IO[str]) -> tuple[list[str], str]:
    """Read up to the line of names that a line of data follows, past any titles and comments."""
    found = None
    for _ in range(_MAX_TITLE_LINES):
        place, line = text.tell(), text.readline(_MAX_LINE)
        if not line:
            break
        for delimiter in _DELIMITERS:
            cells = next(_rows([line.lstrip("# ").rstrip("\n")], delimiter), [])
            if {"ra", "dec"} <= set(recognise(cells)):
                found = cells, delimiter
                break
        else:
            if found and re.match(r"[^#]*\d\D+\d", line):
                text.seek(place)
                break
    if found is None:
        raise ValueError("no line names the columns of RA and Dec, such as `ra,dec,mag`")
    return found


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        return (line.split() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _numbers(cells: Sequence[str], meaning: str) -> Floats:
    try:
        return np.array([cell or "nan" for cell in cells], float)
    except ValueError:
        bare = (cell.replace("\N{MINUS SIGN}", "-").strip(_PADDING) for cell in cells)
        return np.array([as_degrees(cell, hours=meaning == "ra") for cell in bare], float)


def _records(values: dict[str, Floats], ra_name: str) -> Records:
    if {"pmra", "pmdec"} <= set(values):
        for name in ("pmra", "pmdec"):
            values[name] = np.where(np.abs(values[name]) < _MAX_MOTION_MAS_YR, values[name], 0)
        stated = values.get("epoch", np.zeros_like(values["ra"]))
        values["epoch"] = np.where(_between(stated, _EPOCHS), stated, default_epoch(ra_name))
    else:
        values = {name: each for name, each in values.items() if name[:2] not in ("pm", "ep")}
    for name in filter(is_band, values):
        known = _between(values[name], _MAGNITUDES) & (values[name] != 0)
        values[name] = np.where(known, values[name], np.nan)
    placed = _between(values["ra"], (-180, 360)) & _between(values["dec"], (-90, 90))
    kinds = [(name, "f8" if name in ("ra", "dec") else "f4") for name in values]
    records = np.empty(placed.sum(), dtype=kinds)
    for name, column in values.items():
        records[name] = column[placed]
    records["ra"] %= 360
    return records


def _between(values: Floats, limits: tuple[float, float]) -> NDArray[np.bool_]:
    return (values >= limits[0]) & (values <= limits[1])
