"""Column types that behave alike on SQLite and Postgres."""

import os
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import ColumnElement, DateTime, Dialect, Integer, Text, TypeDecorator, bindparam

# Python holds the bytes of a file name that is not UTF-8 as surrogates, which no database
# takes. Private-use characters stand in for them, and can be turned back.
_STAND_INS = {0xDC00 + byte: 0xEF00 + byte for byte in range(0x80, 0x100)}
_SURROGATES = {stand_in: surrogate for surrogate, stand_in in _STAND_INS.items()}

NARROW_CODECS: WeakKeyDictionary[Dialect, str] = WeakKeyDictionary()
"""The codec of each Postgres that is not in UTF-8. What it lacks is stored as in XML: `&#2342;`."""
_REFERENCE = re.compile(r"&#(\d{1,6});")


def storable(text: str | os.PathLike[str]) -> str:
    """Return the text or path as the database holds it."""
    return os.fspath(text).translate(_STAND_INS).replace("\0", "\ufffd")


def stored_path(text: str) -> Path:
    """Return the file that a stored path names."""
    return Path(text.translate(_SURROGATES))


def one_of(column: ColumnElement[Any], ids: Iterable[int]) -> ColumnElement[bool]:
    """Return `column IN ids`, for more ids than a driver takes parameters."""
    return column.in_(bindparam(None, sorted(ids), type_=Integer, literal_execute=True))


def utc_now() -> datetime:
    """Return the present moment, in UTC."""
    return datetime.now(UTC)


def as_utc(moment: datetime) -> datetime:
    """Convert a time to UTC. One without a zone is taken to be UTC already."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


class AnyText(TypeDecorator[str]):
    """Text from outside: a file's name, a header, an error."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        if value is None:
            return None
        if codec := NARROW_CODECS.get(dialect):
            text = _REFERENCE.sub(r"&#38;#\1;", storable(value))
            return text.encode(codec, "xmlcharrefreplace").decode(codec)
        return storable(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        if value and "&#" in value and dialect in NARROW_CODECS:
            return _REFERENCE.sub(lambda found: chr(int(found[1])), value)
        return value


class UtcTime(TypeDecorator[datetime]):
    """A time, given as a datetime or in ISO 8601. SQLite would drop the zone unconverted."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | str | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return as_utc(datetime.fromisoformat(value) if isinstance(value, str) else value)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return None if value is None else as_utc(value)
