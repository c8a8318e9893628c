"""People's verdicts pass to the detection that takes another's place."""

from collections.abc import Sequence

from sqlalchemy import Connection, false, insert, literal, select, update

from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.store.db.tables import detections, searches, verdicts

# One real piece makes a real track, whatever was thought of a fainter piece alone.
_PRECEDENCE = ("real", "meteor", "artefact", "unsure")


def inherit_from_pieces(
    connection: Connection, detection_id: int, piece_ids: Sequence[int]
) -> bool:
    """Returns whether any of the pieces had a verdict."""
    vetted = select(detections.c.verdict, detections.c.id).where(detections.c.id.in_(piece_ids))
    pieces = {row.verdict: row.id for row in connection.execute(vetted)}
    verdict = next((each for each in _PRECEDENCE if each in pieces), None)
    if verdict:
        _copy(connection, verdict, pieces[verdict], detection_id)
    return verdict is not None


def inherit_from_earlier_search(
    connection: Connection, frame_id: int, detection_id: int, passage: Passage
) -> None:
    """From the latest detection of the same track in this frame that has a verdict."""
    vetted = (
        select(detections)
        .join(searches)
        .where(searches.c.frame_id == frame_id, searches.c.counted == false())
        .where(detections.c.verdict.is_not(None))
    )
    for row in connection.execute(vetted.order_by(detections.c.id.desc())).all():
        if _same_track(Passage.from_row(row._asdict()), passage):
            _copy(connection, row.verdict, row.id, detection_id)
            return


def _same_track(first: Passage, second: Passage) -> bool:
    from ilmt_streaks.pipeline.joining import same_track  # Loads scipy, which few calls need.

    return same_track(first, second)


def _copy(connection: Connection, verdict: str, source_id: int, detection_id: int) -> None:
    """The verdict, and its history with it."""
    heir = update(detections).where(detections.c.id == detection_id)
    connection.execute(heir.values(verdict=verdict))
    kept = [each for each in verdicts.c if each.name not in ("id", "detection_id")]
    history = select(literal(detection_id), *kept).where(verdicts.c.detection_id == source_id)
    columns = [verdicts.c.detection_id, *kept]
    connection.execute(insert(verdicts).from_select(columns, history.order_by(verdicts.c.id)))
