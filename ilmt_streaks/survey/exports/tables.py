"""Tables with every field of a detection. astropy is imported only by the formats that need it."""

import csv
import io
import json
from collections.abc import Callable, Iterable
from typing import Any

from sqlalchemy import Double, Integer

from ilmt_streaks.store import views
from ilmt_streaks.survey.exports.text import Row, ascii_text, printable, spreadsheet_text

_COLUMNS = views.DETECTIONS.selected_columns
# By the end of a field's name; the first that fits. Flux is in the file's units, unknown here.
_UNITS = {
    "_deg_s": "deg/s",
    "_deg": "deg",
    "_arcmin": "arcmin",
    "_px": "pix",
    "_km": "km",
    "_m": "m",
    "_s": "s",
    "_days": "d",
    **dict.fromkeys(["x0", "y0", "x1", "y1"], "pix"),
    **dict.fromkeys(["magnitude", "magnitude_err"], "mag"),
}
_NOTE = "Pixels are 0-based, positions ICRS, times UTC. Lists are JSON."

Escape = Callable[[str], str]


def as_csv(rows: Iterable[Row]) -> bytes:
    names, file = _COLUMNS.keys(), io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_cell(row[name], spreadsheet_text) for name in names] for row in rows)
    return file.getvalue().encode()


def as_ecsv(rows: Iterable[Row]) -> bytes:
    file = io.StringIO()
    # With commas, a spreadsheet splits the cells where we do, so none can begin a formula.
    _table(rows, spreadsheet_text).write(file, format="ascii.ecsv", delimiter=",")
    return file.getvalue().encode()


def as_fits(rows: Iterable[Row]) -> bytes:
    file = io.BytesIO()
    _table(rows, ascii_text).write(file, format="fits", name="DETECTIONS")
    return file.getvalue()


def as_votable(rows: Iterable[Row]) -> bytes:
    file = io.BytesIO()
    _table(rows, printable).write(file, format="votable")
    return file.getvalue()


def _table(rows: Iterable[Row], escape: Escape) -> Any:
    from astropy.table import Table

    listed = list(rows)
    columns = [_column(name, listed, escape) for name in _COLUMNS.keys()]  # noqa: SIM118
    return Table(columns, meta={"comments": [_NOTE]})


def _column(name: str, rows: list[Row], escape: Escape) -> Any:
    """Its type comes from the database, so that it holds for an empty column too."""
    from astropy.table import MaskedColumn

    kind = _COLUMNS[name].type
    null = -1 if isinstance(kind, Integer) else float("nan") if isinstance(kind, Double) else ""
    cells = [_cell(row[name], escape) for row in rows]
    return MaskedColumn(
        [null if cell is None else cell for cell in cells],
        name=name,
        mask=[cell is None for cell in cells],
        dtype=type(null),
        fill_value=null,
        unit=next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), None),
    )


def _cell(value: Any, escape: Escape) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    return escape(value) if isinstance(value, str) else value
