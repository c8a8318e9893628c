"""The history of health problems: when each began, and when it ended."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Connection, RowMapping, func, insert, select, update

from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.tables import problems


def record_problems(
    connection: Connection, current: Mapping[str, str], began_utc: Mapping[str, datetime]
) -> None:
    """Begin the problems that are new, reword those that last, and end those that are gone.

    All is by kind. `began_utc` is for those that are known to have begun before now.
    """
    lasting = problems.c.ended_utc.is_(None)
    rows = connection.execute(select(*problems.c["kind", "message"]).where(lasting))
    known = {row.kind: row.message for row in rows}
    if gone := known.keys() - current.keys():
        ended = update(problems).where(lasting, problems.c.kind.in_(gone))
        connection.execute(ended.values(ended_utc=utc_now()))
    for kind, message in sorted(current.items()):
        if kind not in known:
            row = {"kind": kind, "message": message, "began_utc": began_utc.get(kind, utc_now())}
            connection.execute(insert(problems), row)
        elif message != known[kind]:
            reworded = update(problems).where(lasting, problems.c.kind == kind)
            connection.execute(reworded.values(message=message))


def list_problems(connection: Connection, limit: int, offset: int) -> list[RowMapping]:
    """List a page of the problems, newest first."""
    query = select(problems).order_by(problems.c.id.desc()).limit(limit).offset(offset)
    return list(connection.execute(query).mappings())


def count_problems(connection: Connection) -> int:
    return connection.execute(select(func.count()).select_from(problems)).scalar_one()
