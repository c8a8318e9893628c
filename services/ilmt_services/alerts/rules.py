"""Plan alerts: each is the difference between what a destination was told and what is known."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Connection

from ilmt_services.settings import AlertType, Destination
from ilmt_streaks.store.db.columns import storable, utc_now
from ilmt_streaks.store.passages import told
from ilmt_streaks.store.passages.told import Told
from ilmt_streaks.store.queue import outbox
from ilmt_streaks.store.read import queries
from ilmt_streaks.store.read.queries import Row
from ilmt_streaks.store.verdicts import DECISIVE

log = logging.getLogger(__name__)

Destinations = Mapping[str, Destination]

_PASSAGES_AT_ONCE = 200  # keeps the daemon's loop turning after a large import of orbits


def plan_alerts(connection: Connection, destinations: Destinations) -> None:
    """Queue the alerts that are due for the passages that have changed."""
    passage_ids = told.untold(connection, _PASSAGES_AT_ONCE)
    for passage_id in passage_ids:
        try:
            _Planner(connection, passage_id).plan_for_all(destinations)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            message = f"no alert of passage {passage_id}: {type(error).__name__}: {error}"
            log.exception("%s", message)  # It would come again at every turn, and stop all others.
            announce_problem(connection, destinations, "failed_alert", message)
    told.mark_told(connection, passage_ids)


def plan_follow_ups(connection: Connection, destinations: Destinations, passage_id: int) -> None:
    """Queue what is due to those who have heard of a passage, outside the daemon.

    The daemon may have destinations from its own flags. These are taken to want every alert.
    """
    _Planner(connection, passage_id).plan_for_told(destinations)


def announce_problem(
    connection: Connection,
    destinations: Destinations,
    kind: str,
    message: str,
    subject: str | None = None,
) -> None:
    """Queue a health alert. Of those with one `subject`, a destination gets only the first."""
    payload = health_payload(kind, message)
    outbox.add(connection, takers(destinations, "health"), payload, subject=subject)


def health_payload(kind: str, message: str) -> outbox.Payload:
    """Return the body of a health alert."""
    health = {"kind": kind, "message": storable(message), "utc": queries.plain(utc_now())}
    return outbox.new_payload("health", {"health": health})


def takers(destinations: Destinations, kind: AlertType) -> list[str]:
    """Return the names of the destinations that take this type of alert."""
    return [name for name, destination in destinations.items() if _takes(destination, kind)]


class _Planner:
    """Compares one passage with what each destination holds of it."""

    def __init__(self, connection: Connection, passage_id: int) -> None:
        self._connection = connection
        self._passage_id = passage_id
        self._held = told.held_of(connection, passage_id)
        lead = queries.lead_of(connection, passage_id)
        self._lead = lead if lead and lead["verdict"] != "artefact" else None
        # Destinations that are sent the same thing get it under one alert_id.
        self._payloads: dict[tuple[Any, ...], outbox.Payload] = {}

    def plan_for_all(self, destinations: Destinations) -> None:
        for name, destination in destinations.items():
            if name in self._held:
                self._follow_up(name, destination)
            elif self._lead and _wants(destination, self._lead):
                self._introduce(name, destination, self._lead)

    def plan_for_told(self, destinations: Destinations) -> None:
        for name in sorted(self._held):
            self._follow_up(name, destinations.get(name))

    def _introduce(self, name: str, destination: Destination, lead: Row) -> None:
        if told.is_from_archive(self._connection, self._passage_id):
            return
        told.record(self._connection, name, Told(lead["id"], _facts(lead)))
        if _takes(destination, "initial"):
            self._queue(name, "initial", lead)

    def _follow_up(self, name: str, destination: Destination | None) -> None:
        """Whoever was told hears of each change, whatever the destination's rules say now."""
        held = self._held[name]
        if self._lead is None:
            for each in held:
                self._retract(name, destination, each)
            return
        latest = Told(self._lead["id"], _facts(self._lead))
        if held != [latest] and _takes(destination, "update"):
            replaces = [each.detection_id for each in held]
            replaces = [each for each in replaces if each != latest.detection_id]
            told.record(self._connection, name, latest, replaces)
            self._queue(name, "update", self._lead, replaces)

    def _retract(self, name: str, destination: Destination | None, held: Told) -> None:
        if held.retracted:
            return
        told.record(self._connection, name, Told(held.detection_id, held.facts, retracted=True))
        if _takes(destination, "retraction"):
            self._queue(name, "retraction", queries.get_line(self._connection, held.detection_id))

    def _queue(
        self, name: str, kind: AlertType, detection: Row, replaces: Sequence[int] = ()
    ) -> None:
        content = {"detection": detection} | ({"replaces": list(replaces)} if replaces else {})
        same = (kind, detection["id"], *replaces)
        payload = self._payloads.setdefault(same, outbox.new_payload(kind, content))
        outbox.add(self._connection, [name], payload, detection_id=detection["id"])


def _facts(detection: Row) -> dict[str, Any]:
    """Return what is worth an `update` when it changes."""
    verdict = detection["verdict"]
    return {
        "kind": detection["kind"],
        "correlation": detection["correlation"],
        "norad_id": detection["norad_id"],
        "verdict": verdict if verdict in DECISIVE else None,
        "has_motion": bool(detection["direction_deg"] or detection["utc0"] or detection["utc1"]),
    }


def _takes(destination: Destination | None, kind: AlertType) -> bool:
    return destination is None or destination.types is None or kind in destination.types


def _wants(destination: Destination, detection: Row) -> bool:
    """Tell whether a destination's rules select a passage of which it has not heard."""
    flags = set(detection["flags"])
    return (
        (_takes(destination, "initial") or _takes(destination, "update"))
        and detection["snr"] >= destination.min_snr
        and detection["kind"] in destination.wanted_kinds
        and destination.with_flags <= flags
        and not destination.without_flags & flags
        and (destination.correlation is None or detection["correlation"] in destination.correlation)
    )
