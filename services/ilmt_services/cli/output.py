"""Print rows as a table, JSON or CSV."""

import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeVar

from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError
from ilmt_streaks.survey.exports.cells import Row, csv_line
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
_TABLE_ROWS = 200  # as many as a person scrolls through


def complain(message: object) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def with_progress(items: Iterable[Item], doing: str, total: int | None = None) -> Iterable[Item]:
    """A bar on stderr, if that is a terminal. Items of unknown number are counted as they pass."""
    from rich.console import Console
    from rich.progress import Progress, TaskProgressColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield from items
        return
    name, bar_column, _, time_left = Progress.get_default_columns()
    bar = Progress(
        name,
        bar_column,
        TaskProgressColumn(text_format_no_percentage="{task.completed:,.0f}"),
        time_left,
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    with bar:
        yield from bar.track(items, total, description=doing)


def most_rows(limit: int | None, form: str) -> int | None:
    """How many rows to fetch for `abridged`."""
    return limit or (_TABLE_ROWS + 1 if form == Format.TABLE else None)


def abridged(rows: Iterable[Item], limit: int | None, form: str) -> Iterator[Item]:
    """A table stops at a length that a person can read, and says so."""
    for number, row in enumerate(rows):
        if number < _TABLE_ROWS or limit or form != Format.TABLE:
            yield row
        else:
            print(f"Only the newest {_TABLE_ROWS}; give --limit for more.", file=sys.stderr)


def print_rows(rows: Iterable[Row], form: Format, columns: Columns, fields: Sequence[str]) -> None:
    """A table shows the `columns`; CSV has all the `fields`, even when there is no row."""
    if form == Format.JSON:
        print_json(rows)
    elif form == Format.CSV:
        sys.stdout.write(csv_line(fields))
        sys.stdout.writelines(csv_line(row[field] for field in fields) for row in rows)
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
    try:
        with (
            _draft_of(file) as draft,
            draft.open("w", encoding="utf-8") as text,
            redirect_stdout(text),
        ):
            yield
    except OSError as error:
        raise SettingsError(f"cannot write {file}: {error.strerror}") from None


@contextmanager
def _draft_of(file: Path) -> Iterator[Path]:
    """Where to write. A device or a pipe cannot be replaced, nor can a file in a closed folder."""
    target = file.resolve()
    if file.exists() and not (
        file.is_file() and os.access(target.parent, os.W_OK) and os.access(file, os.W_OK)
    ):
        yield file
        return
    draft = target.with_name(f".ilmt-streaks-{uuid.uuid4().hex}.part")
    try:
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
