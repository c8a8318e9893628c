"""Print rows as a table, JSON or CSV."""

import io
import json
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeVar

from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError
from ilmt_streaks.survey.exports.cells import Row, write_csv
from ilmt_streaks.text import printable

if TYPE_CHECKING:
    from ilmt_streaks.store.db.database import Database

Item = TypeVar("Item")
Columns = Mapping[str, str]
"""The fields that a table shows, each with the format of its numbers."""

TRACK_COLUMNS: Columns = {
    **dict.fromkeys(["x0", "y0", "x1", "y1", "snr", "fwhm_px"], ".1f"),
    "kind": "",
    "defocus_range_km": ".0f",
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
        write_csv(sys.stdout, rows, fields)
    else:
        print_table(rows, columns)


def print_json(rows: Iterable[Row]) -> None:
    """One list, written a row at a time, since a year's frames do not fit in memory."""
    print("[", end="")
    for index, row in enumerate(rows):
        print("," if index else "", json.dumps(row, allow_nan=False), sep="\n", end="")
    print("\n]")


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


def _table_cell(row: Row, name: str, number_format: str) -> str:
    value = PurePath(row["path"]).name if name == "file" else row.get(name)
    if value is None:
        return "-"
    if isinstance(value, list):
        return printable(", ".join(map(str, value)))
    return printable(format(value, number_format))


@contextmanager
def written_to(file: Path | None, store: "Database") -> Iterator[None]:
    """Send stdout to the file, which is touched only once the whole result is there."""
    if file is None:
        yield
        return
    if store.file and file.exists() and file.samefile(store.file):
        raise SettingsError(f"--output {file} is the database")
    content = io.BytesIO()
    with redirect_stdout(io.TextIOWrapper(content, "utf-8", write_through=True)):
        yield
        try:
            file.write_bytes(content.getvalue())
        except OSError as error:
            raise SettingsError(f"cannot write {file}: {error.strerror}") from None
