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
    """Of a row's values, whose lists become JSON."""
    return ",".join(map(_csv_cell, values)) + "\n"


def _csv_cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return quoted(json.dumps(value))
    return csv_text(value) if isinstance(value, str) else "" if value is None else str(value)


def csv_text(text: str) -> str:
    return quoted(spreadsheet_text(text))


def quoted(line: str) -> str:
    """As RFC 4180 asks. The csv module takes ten times as long over a light curve."""
    return '"' + line.replace('"', '""') + '"' if "," in line or '"' in line else line


def escaped(texts: Sequence[str | None], escape: Escape, null: str = "") -> list[str]:
    """Most columns hold a few words, so each is escaped once."""
    cells = {text: null if text is None else escape(text) for text in set(texts)}
    return [cells[text] for text in texts]


def label(text: str) -> str:
    """For formats with no way to quote: whatever could be syntax becomes an underscore."""
    return _NOT_IN_LABELS.sub("_", text)


def rows_of(batch: Mapping[str, Sequence[Any]], names: Sequence[str]) -> Iterator[Row]:
    for values in zip(*(batch[name] for name in names), strict=True):
        yield dict(zip(names, values, strict=True))
