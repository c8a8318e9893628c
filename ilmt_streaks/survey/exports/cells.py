"""Values as the cells of a file. Light to import."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ilmt_streaks.text import spreadsheet_text

Row = Mapping[str, Any]
Escape = Callable[[str], str]

_NOT_IN_LABELS = re.compile(r"[^A-Za-z0-9 ./()+-]")


class ExportError(ValueError):
    """The format cannot express these rows."""


def csv_line(values: Iterable[Any]) -> str:
    """Return a line of CSV, in which lists become JSON."""
    return ",".join(map(_csv_cell, values)) + "\n"


def _csv_cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return quoted(json.dumps(value))
    return csv_text(value) if isinstance(value, str) else "" if value is None else str(value)


def csv_text(text: str) -> str:
    return quoted(spreadsheet_text(text))


def quoted(line: str) -> str:
    """Return a cell quoted as RFC 4180 asks. The csv module takes ten times as long."""
    return '"' + line.replace('"', '""') + '"' if "," in line or '"' in line else line


def escaped(texts: Sequence[str | None], escape: Escape, null: str = "") -> list[str]:
    """Return the escaped texts. Most columns hold only a few words, so each is escaped once."""
    cells = {text: null if text is None else escape(text) for text in set(texts)}
    return [cells[text] for text in texts]


def label(text: str) -> str:
    """Return text for a format that cannot quote: whatever could be syntax becomes `_`."""
    return _NOT_IN_LABELS.sub("_", text)


def rows_of(batch: Mapping[str, Sequence[Any]], names: Sequence[str]) -> Iterator[Row]:
    for values in zip(*(batch[name] for name in names), strict=True):
        yield dict(zip(names, values, strict=True))
