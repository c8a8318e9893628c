"""A person's verdict, from the console or from `vet`, and the alerts that follow from it."""

from sqlalchemy import Connection
from sqlalchemy.exc import NoResultFound

from ilmt_services.alerts.rules import Destinations, takers
from ilmt_services.settings import AlertType
from ilmt_streaks.store import verdicts
from ilmt_streaks.store.queue import outbox
from ilmt_streaks.store.read.queries import Row, get_detection

MAX_NOTE_LENGTH = 2000
MAX_NAME_LENGTH = 100


class UnknownDetectionError(LookupError):
    """The id is not in the listing of detections."""


def current_detection(connection: Connection, detection_id: int) -> Row:
    try:
        return get_detection(connection, detection_id)
    except (ValueError, NoResultFound):
        raise UnknownDetectionError(
            f"there is no detection {detection_id}: the id is unknown, is that of a rejected line, "
            "or was replaced by a later search"
        ) from None


def vet_detection(
    connection: Connection,
    destinations: Destinations,
    detection_id: int,
    verdict: verdicts.Verdict,
    note: str | None,
    name: str | None,
) -> Row:
    """Returns the detection. Rejecting it retracts it, and undoing that sends an `update`."""
    detection = current_detection(connection, detection_id) | {"verdict": verdict}
    before = verdicts.record_verdict(connection, detection_id, verdict, note or None, name or None)
    if (before == "artefact") != (verdict == "artefact"):
        kind: AlertType = "retraction" if verdict == "artefact" else "update"
        _follow_up(connection, destinations, kind, detection)
    return detection


def _follow_up(
    connection: Connection, destinations: Destinations, kind: AlertType, detection: Row
) -> None:
    """The outbox says who was told: the daemon's destinations may come from its own flags."""
    told = verdicts.alerted_destinations(connection, detection["id"])
    declined = set(destinations) - set(takers(destinations, kind))
    payload = outbox.new_payload(kind, {"detection": detection})
    outbox.add(connection, sorted(told - declined), payload, detection_id=detection["id"])
