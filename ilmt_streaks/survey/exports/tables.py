"""Tables with every field of a detection. astropy is imported only by the formats that need it."""

import io
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Double, Integer

from ilmt_streaks.store.db import views
from ilmt_streaks.survey.exports.cells import Escape, Row, cell, write_csv
from ilmt_streaks.text import ascii_text, printable, spreadsheet_text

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


def as_csv(rows: Iterable[Row]) -> bytes:
    file = io.StringIO()
    write_csv(file, rows, _COLUMNS.keys())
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
    cells = [cell(row[name], escape) for row in rows]
    return MaskedColumn(
        [null if each is None else each for each in cells],
        name=name,
        mask=[each is None for each in cells],
        dtype=type(null),
        fill_value=null,
        unit=next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), None),
    )
