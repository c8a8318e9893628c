"""A person's verdict, from the console or from `vet`, and the alerts that follow from it."""

from sqlalchemy import Connection
from sqlalchemy.exc import NoResultFound

from ilmt_services.alerts.rules import Destinations, plan_follow_ups
from ilmt_streaks.store import verdicts
from ilmt_streaks.store.passages.camera_lines import is_on_camera
from ilmt_streaks.store.read.queries import Row, get_detection, get_line

MAX_NOTE_LENGTH = 2000
MAX_NAME_LENGTH = 100


class UnknownDetectionError(LookupError):
    """The id is not in the listing of detections."""


def current_detection(connection: Connection, detection_id: int) -> Row:
    """Return a listed detection. Raises `UnknownDetectionError`."""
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
    """Give a verdict to a detection's passage, and return the detection as it now is.

    A line that was taken for the camera's may be vetted too, which can bring it back.
    """
    if not is_on_camera(connection, detection_id):
        current_detection(connection, detection_id)
    passage_id = verdicts.record_verdict(
        connection, detection_id, verdict, note or None, name or None
    )
    plan_follow_ups(connection, destinations, passage_id)
    return get_line(connection, detection_id)
