"""Print rows as a table, JSON or CSV."""

import csv
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, TypeVar

from ilmt_services.cli.options import Format
from ilmt_services.text import printable, spreadsheet_safe

Item = TypeVar("Item")
Row = Mapping[str, Any]
Columns = Mapping[str, str]
"""The fields that a table shows, each with the format of its numbers."""

TRACK_COLUMNS: Columns = {
    **dict.fromkeys(["x0", "y0", "x1", "y1", "snr", "fwhm_px"], ".1f"),
    "flags": "",
}


def complain(message: object) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def with_progress(items: Sequence[Item], doing: str) -> Iterable[Item]:
    """A bar on stderr, if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not console.is_terminal,
    )
    with bar:
        yield from bar.track(items, description=doing)


def print_rows(rows: Iterable[Row], form: Format, columns: Columns, fields: Sequence[str]) -> None:
    """A table shows the `columns`; CSV has all the `fields`, even when there is no row."""
    if form == Format.JSON:
        print_json(rows)
    elif form == Format.CSV:
        print_csv(rows, fields)
    else:
        print_table(rows, columns)


def print_json(rows: Iterable[Row]) -> None:
    """One list, written a row at a time, since a year's frames do not fit in memory."""
    print("[", end="")
    for index, row in enumerate(rows):
        print("," if index else "", json.dumps(row, allow_nan=False), sep="\n", end="")
    print("\n]")


def print_csv(rows: Iterable[Row], fields: Sequence[str]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(fields)
    writer.writerows([_csv_cell(row.get(field)) for field in fields] for row in rows)


def print_table(rows: Iterable[Row], columns: Columns) -> None:
    """No cell is cut short: a narrow terminal wraps the lines instead."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for name, number_format in columns.items():
        table.add_column(name, justify="right" if number_format else "left", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(_table_cell(row, *column)) for column in columns.items()))
    with (console := Console(width=10_000)).capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return spreadsheet_safe(printable(value))
    return json.dumps(value) if isinstance(value, list | dict) else value


def _table_cell(row: Row, name: str, number_format: str) -> str:
    value = PurePath(row["path"]).name if name == "file" else row.get(name)
    if value is None:
        return "-"
    if isinstance(value, list):
        return printable(", ".join(map(str, value)))
    return printable(format(value, number_format))
