"""The history of alerts' deliveries."""

from sqlalchemy import Connection, RowMapping, select

from ilmt_streaks.store.db.tables import alerts, detections

FIELDS = [column.name for column in alerts.c if column.name != "payload"]


def list_deliveries(
    connection: Connection,
    limit: int | None,
    offset: int = 0,
    **equal_to: object,
) -> list[RowMapping]:
    """Newest first, without their payloads. A filter is a value, a list of values, or None."""
    query = select(*(alerts.c[name] for name in FIELDS))
    if (passage_id := equal_to.pop("passage_id", None)) is not None:
        members = select(detections.c.id).filter_by(passage_id=passage_id)
        query = query.where(alerts.c.detection_id.in_(members))
    for name, wanted in equal_to.items():
        if wanted is not None:
            query = query.where(
                alerts.c[name].in_(wanted if isinstance(wanted, list) else [wanted])
            )
    page = query.order_by(alerts.c.id.desc()).limit(limit).offset(offset)
    return list(connection.execute(page).mappings())
