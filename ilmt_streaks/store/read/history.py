"""The history of alerts' deliveries."""

from sqlalchemy import ColumnElement, Connection, RowMapping, func, select

from ilmt_streaks.store.db.tables import alerts, detections

FIELDS = [column.name for column in alerts.c if column.name != "payload"]


def list_deliveries(
    connection: Connection,
    limit: int | None,
    offset: int = 0,
    **equal_to: object,
) -> list[RowMapping]:
    """List them newest first, without payloads. A filter is a value, a list of values, or None."""
    query = select(*(alerts.c[name] for name in FIELDS)).where(*_conditions(equal_to))
    page = query.order_by(alerts.c.id.desc()).limit(limit).offset(offset)
    return list(connection.execute(page).mappings())


def count_deliveries(connection: Connection, **equal_to: object) -> int:
    query = select(func.count()).select_from(alerts).where(*_conditions(equal_to))
    return connection.execute(query).scalar_one()


def _conditions(equal_to: dict[str, object]) -> list[ColumnElement[bool]]:
    conditions: list[ColumnElement[bool]] = []
    for name, wanted in equal_to.items():
        if name == "passage_id":
            members = select(detections.c.id).filter_by(passage_id=wanted)
            conditions.append(alerts.c.detection_id.in_(members))
        elif wanted is not None:
            conditions.append(alerts.c[name].in_(wanted if isinstance(wanted, list) else [wanted]))
    return conditions
