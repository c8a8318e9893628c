"""The history of alerts' deliveries."""

from sqlalchemy import Connection, RowMapping, select

from ilmt_streaks.store.db.tables import alerts


def list_deliveries(
    connection: Connection, limit: int, offset: int = 0, **equal_to: object
) -> list[RowMapping]:
    """Newest first, without their payloads. A filter that is None is not applied."""
    query = select(*(column for column in alerts.c if column.name != "payload"))
    query = query.filter_by(**{name: each for name, each in equal_to.items() if each is not None})
    page = query.order_by(alerts.c.id.desc()).limit(limit).offset(offset)
    return list(connection.execute(page).mappings())
