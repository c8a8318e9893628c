"""A listing by columns, a batch of rows at a time: ten times as fast as a dict for each row."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from enum import Enum, auto
from typing import Any

from sqlalchemy import (
    JSON,
    ColumnElement,
    Connection,
    Date,
    Double,
    Integer,
    Select,
    Text,
    cast,
    type_coerce,
)
from sqlalchemy.types import NullType

from ilmt_streaks.store.db import views
from ilmt_streaks.store.db.columns import UtcTime

Batch = Mapping[str, Sequence[Any]]
"""Each field's values. Times are in ISO 8601, lists are JSON text, and what is unknown is None."""

BATCH_ROWS = 200  # fit in the processor's cache; 1000 take a quarter longer


class Kind(Enum):
    INTEGER = auto()
    REAL = auto()
    TEXT = auto()
    JSON = auto()
    TIME = auto()
    DATE = auto()


_KINDS = {
    Integer: Kind.INTEGER,
    Double: Kind.REAL,
    JSON: Kind.JSON,
    UtcTime: Kind.TIME,
    Date: Kind.DATE,
}
FIELDS = {
    str(name): next((_KINDS[base] for base in _KINDS if isinstance(column.type, base)), Kind.TEXT)
    for name, column in views.DETECTIONS.selected_columns.items()
}
"""Those of a detection, in the listing's order."""


def read_batches(connection: Connection, query: Select[Any]) -> Iterator[Batch]:
    """The rows of a query that selects the `FIELDS`."""
    columns = [_undecoded(query.selected_columns[name], kind) for name, kind in FIELDS.items()]
    query = query.with_only_columns(*columns).execution_options(yield_per=BATCH_ROWS)
    with connection.execute(query) as result:
        for rows in result.partitions():
            fields = zip(FIELDS.items(), zip(*rows, strict=True), strict=True)
            yield {name: _plain(values, kind) for (name, kind), values in fields}


def _undecoded(column: ColumnElement[Any], kind: Kind) -> ColumnElement[Any]:
    """Parsing the light curves, only to print them again, would take most of an export's time."""
    if kind is Kind.JSON:
        return cast(column, Text)
    return type_coerce(column, NullType()) if kind is Kind.TIME else column


def _plain(values: Sequence[Any], kind: Kind) -> Sequence[Any]:
    match kind:
        case Kind.JSON:
            return [None if each == "null" else each for each in values]
        case Kind.TIME:
            return [each and _iso_time(each) for each in values]
        case Kind.DATE:
            return [each and each.isoformat() for each in values]
        case _:
            return values


def _iso_time(moment: datetime | str) -> str:
    """Both databases give UTC; SQLite as the text that it holds, which has microseconds."""
    text = moment if isinstance(moment, str) else moment.isoformat(" ", "milliseconds")
    return f"{text[:10]}T{text[11:23]}Z"
