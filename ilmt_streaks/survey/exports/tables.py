"""Tables as CSV, ECSV and JSON."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping

from pydantic_core import to_json

from ilmt_streaks.store.read.batches import FIELDS, Batch, Kind
from ilmt_streaks.survey.exports.cells import Escape, Row, csv_line, csv_text, escaped, quoted
from ilmt_streaks.survey.exports.fields import NOTE, description_of, unit_of

Meanings = Mapping[str, tuple[str | None, str]]
"""The unit and the description of some columns, by name."""

_PYTHON_TYPES: dict[Kind, type] = {Kind.INTEGER: int, Kind.REAL: float}


def as_csv(batches: Iterable[Batch]) -> Iterator[str]:
    yield csv_line(FIELDS)
    yield from map(_csv_rows, batches)


def as_ecsv(batches: Iterable[Batch]) -> Iterator[str]:
    """Yield the header, with each field's unit and description, and then the rows."""
    types = {name: _PYTHON_TYPES.get(kind, str) for name, kind in FIELDS.items()}
    yield _ecsv_header(types, "detections", {})
    yield from map(_csv_rows, batches)


def rows_as_ecsv(
    rows: Iterable[Row], table: str, names: Iterable[str], special: Meanings | None = None
) -> Iterator[str]:
    """Yield the lines of an ECSV file of these columns of the rows, which are held in memory.

    `table` names the section of `columns.toml` that describes the columns, but for the `special`.
    """
    names = list(names)
    cells = [[row[name] for name in names] for row in rows]
    types = {name: _type_of(row[index] for row in cells) for index, name in enumerate(names)}
    yield _ecsv_header(types, table, special or {})
    yield from map(csv_line, cells)


def _type_of(values: Iterable[object]) -> type:
    types = set(map(type, values))
    if types <= {type(None)} or any(issubclass(each, float) for each in types):
        return float
    return next((each for each in (bool, int) if each in types), str)


def _ecsv_header(types: Mapping[str, type], table: str, special: Meanings) -> str:
    """Return what astropy writes of a table with no rows."""
    from astropy.table import Column, Table

    columns = []
    for name, dtype in types.items():
        unit, description = special.get(name) or (unit_of(name), description_of(table, name))
        columns.append(Column([], name=name, dtype=dtype, unit=unit, description=description))
    header = io.StringIO()
    # With commas, a spreadsheet splits the cells where we do, so none can begin a formula.
    Table(columns, meta={"comments": [NOTE]}).write(header, format="ascii.ecsv", delimiter=",")
    return header.getvalue()


def as_json(batches: Iterable[Batch]) -> Iterator[str]:
    template = "\n{" + ", ".join(f'"{name}": %s' for name in FIELDS) + "}"
    yield "["
    for index, batch in enumerate(batches):
        rows = text_rows(batch, text=json.dumps, lists=str, null="null", quote='"')
        yield ("," if index else "") + ",".join([template % cells for cells in rows])
    yield "\n]\n"


def text_rows(
    batch: Batch, *, text: Escape, lists: Escape, null: str, quote: str = ""
) -> Iterator[tuple[str, ...]]:
    """Return each row's cells. `text` escapes what came from outside, and `lists` what is JSON.

    Times hold nothing to escape, and only get the `quote` on each side.
    """
    columns = []
    for name, kind in FIELDS.items():
        values = batch[name]
        if kind in _PYTHON_TYPES:  # Ten times as fast as repr, and the digits read back the same.
            numbers = to_json(values, inf_nan_mode="null")[1:-1].decode()
            columns.append(numbers.replace("null", null).split(","))
        elif kind is Kind.JSON:
            columns.append([null if each is None else lists(each) for each in values])
        elif kind is Kind.TEXT:
            columns.append(escaped(values, text, null))
        else:
            columns.append([null if each is None else f"{quote}{each}{quote}" for each in values])
    return zip(*columns, strict=True)


def _csv_rows(batch: Batch) -> str:
    return "\n".join(map(",".join, text_rows(batch, text=csv_text, lists=quoted, null=""))) + "\n"
