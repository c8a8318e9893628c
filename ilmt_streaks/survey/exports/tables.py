"""CSV, ECSV and JSON, with every field of a detection."""

import io
import json
from collections.abc import Iterable, Iterator

from pydantic_core import to_json

from ilmt_streaks.store.read.batches import FIELDS, Batch, Kind
from ilmt_streaks.survey.exports.cells import Escape, csv_line, csv_text, escaped, quoted
from ilmt_streaks.survey.exports.fields import NOTE, unit_of

_PYTHON_TYPES = {Kind.INTEGER: int, Kind.REAL: float}


def as_csv(batches: Iterable[Batch]) -> Iterator[str]:
    yield csv_line(FIELDS)
    yield from map(_csv_rows, batches)


def as_ecsv(batches: Iterable[Batch]) -> Iterator[str]:
    """astropy writes the header, of a table with no rows."""
    from astropy.table import Column, Table

    columns = [
        Column([], name=name, dtype=_PYTHON_TYPES.get(kind, str), unit=unit_of(name))
        for name, kind in FIELDS.items()
    ]
    header = io.StringIO()
    # With commas, a spreadsheet splits the cells where we do, so none can begin a formula.
    Table(columns, meta={"comments": [NOTE]}).write(header, format="ascii.ecsv", delimiter=",")
    yield header.getvalue()
    yield from map(_csv_rows, batches)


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
    """Each row's cells. `text` escapes what came from outside, and `lists` what is JSON.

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
