"""A row's values as the cells of a file. Light to import."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TextIO

from ilmt_streaks.text import spreadsheet_text

Row = Mapping[str, Any]
Escape = Callable[[str], str]


class ExportError(ValueError):
    """The format cannot express these rows."""


def cell(value: Any, escape: Escape) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    return escape(value) if isinstance(value, str) else value


def write_csv(file: TextIO, rows: Iterable[Row], fields: Sequence[str]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(fields)
    writer.writerows([cell(row[field], spreadsheet_text) for field in fields] for row in rows)


def label(text: str) -> str:
    """For formats with no way to quote: whatever could be syntax becomes an underscore."""
    return re.sub(r"[^A-Za-z0-9 ./()+-]", "_", text)
