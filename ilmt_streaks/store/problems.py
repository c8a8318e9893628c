"""The history of health problems: when each began, and when it ended."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Connection, RowMapping, insert, select, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import problems


def record_problems(
    connection: Connection, current: Mapping[str, str], began_utc: Mapping[str, datetime]
) -> None:
    """Begin the problems that are new, and end those that are gone. All is by kind.

    `began_utc` is for those that are known to have begun before now.
    """
    lasting = problems.c.ended_utc.is_(None)
    known = set(connection.scalars(select(problems.c.kind).where(lasting)))
    if gone := known - current.keys():
        ended = update(problems).where(lasting, problems.c.kind.in_(gone))
        connection.execute(ended.values(ended_utc=utc_now()))
    for kind in sorted(current.keys() - known):
        row = {"kind": kind, "message": current[kind], "began_utc": began_utc.get(kind, utc_now())}
        connection.execute(insert(problems), row)


def list_problems(connection: Connection, limit: int, offset: int) -> list[RowMapping]:
    """Newest first."""
    query = select(problems).order_by(problems.c.id.desc()).limit(limit).offset(offset)
    return list(connection.execute(query).mappings())
