"""Empty the outbox. Each recipient has its own thread, cap and backoff, and holds up no other."""

import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from datetime import timedelta

from pebble import concurrent
from sqlalchemy import Connection

from ilmt_services.alerts.delivery import deliver, recipients
from ilmt_services.alerts.failures import Cause, Failure
from ilmt_services.settings import Destination
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import outbox
from ilmt_streaks.store.queue.outbox import Alert, Route

log = logging.getLogger(__name__)

# The shortest and the longest pause. Alerts flow within a minute of a receiver's return.
_OUTAGE_BACKOFF_S = (1, 30)
# A wrong address seldom mends itself, and services ban clients that go on trying one.
_ADDRESS_BACKOFF_S = (30, 600)
_CAP_FOR_PEOPLE = 10  # in the default window, one a minute
_LARGEST_DIGEST = 500  # keeps its JSON to about 2 MB


class Sender:
    """The threads only send; the database is touched by the caller of `step` alone."""

    def __init__(
        self, database: Database, destinations: Mapping[str, Destination], wake: Callable[[], None]
    ) -> None:
        self._database = database
        self._recipients = {name: recipients(each) for name, each in destinations.items()}
        self._lanes = [
            _Lane(Route(name, recipient), destinations[name], database, wake)
            for name, names in self._recipients.items()
            for recipient in names
        ]

    def step(self, *, flush: bool = False) -> None:
        """Record finished deliveries and start new ones. `flush` sends what a cap holds back."""
        for lane in self._lanes:
            lane.collect()
        for lane in self._waiting():
            lane.start(flush)

    def settled(self, patience_s: float) -> bool:
        """Tell whether each recipient has its alerts, or has failed for `patience_s`."""
        return all(lane.failing_s() > patience_s for lane in self._waiting())

    def undelivered(self) -> list[str]:
        """Return the destinations for which alerts wait, or which have refused one."""
        lanes = [*self._waiting(), *(lane for lane in self._lanes if lane.has_refused)]
        return list(dict.fromkeys(lane.route.destination for lane in lanes))

    def finish(self, timeout_s: float) -> None:
        """Give deliveries under way a moment to end, which spares their receivers a repeat."""
        wait([lane.sending[1] for lane in self._lanes if lane.sending], timeout_s)
        for lane in self._lanes:
            lane.collect()

    def _waiting(self) -> "list[_Lane]":
        with self._database.read() as connection:
            routes = outbox.waiting_routes(connection)
        for name, recipient in routes:
            if name in self._recipients and recipient not in self._recipients[name]:
                with self._database.write() as connection:
                    outbox.address(connection, name, self._recipients[name])
                return self._waiting()
        return [lane for lane in self._lanes if lane.route in routes]


class _Backoff:
    """A pause that doubles with each failure, between two bounds."""

    def __init__(self) -> None:
        self._pause_s = 0.0
        self._until = 0.0

    def left_s(self) -> float:
        return max(self._until - time.monotonic(), 0)

    def extend(self, failure: Failure) -> None:
        least_s, most_s = (
            _ADDRESS_BACKOFF_S if failure.cause is Cause.ADDRESS else _OUTAGE_BACKOFF_S
        )
        self._pause_s = min(max(2 * self._pause_s, least_s), most_s)
        self._until = time.monotonic() + max(self._pause_s, failure.wait_s)


class _Lane:
    """One recipient, with at most one delivery under way."""

    def __init__(
        self, route: Route, destination: Destination, database: Database, wake: Callable[[], None]
    ) -> None:
        self.route = route
        self.sending: tuple[Alert, Future[Failure | None]] | None = None
        self.has_refused = False
        self._destination = destination
        self._database = database
        self._wake = wake
        # An alert that fails again and again slows only the retries: the fault may be its own.
        self._all, self._retries = _Backoff(), _Backoff()
        self._failing_since: float | None = None

    def failing_s(self) -> float:
        return 0 if self._failing_since is None else time.monotonic() - self._failing_since

    def start(self, flush: bool) -> None:
        if self.sending or self._all.left_s():
            return
        with self._database.write() as connection:
            if not self._apply_cap(connection, flush):
                return
            alert = outbox.take_next(connection, self.route, retries=not self._retries.left_s())
        if alert:
            future = _deliver_in_thread(self._destination, self.route.recipient, alert)
            future.add_done_callback(lambda _: self._wake())
            self.sending = alert, future

    def collect(self) -> None:
        if not self.sending or not self.sending[1].done():
            return
        alert, failure = self.sending[0], self.sending[1].result()
        with self._database.write() as connection:
            if failure is None:
                outbox.record_delivery(connection, alert)
            else:
                refused = failure.cause is Cause.REFUSED
                outbox.record_failure(connection, alert, failure.message, refused=refused)
        self.sending = None
        name = self.route.destination
        if failure is None:
            log.info("sent alert %s to %s", alert.payload["alert_id"], self.route)
            self._all, self._retries, self._failing_since = _Backoff(), _Backoff(), None
        elif failure.cause is Cause.REFUSED:
            log.error("alert %d to %s was refused: %s", alert.row_id, name, failure.message)
            self.has_refused = True
        else:
            self._back_off(alert, failure)
            pause_s = self._retries.left_s()
            log.warning("alert to %s failed: %s; next in %.0f s", name, failure.message, pause_s)

    def _back_off(self, alert: Alert, failure: Failure) -> None:
        self._retries.extend(failure)
        if alert.attempts == 1 or failure.wait_s or failure.cause is Cause.ADDRESS:
            self._all.extend(failure)
        self._failing_since = self._failing_since or time.monotonic()

    def _apply_cap(self, connection: Connection, flush: bool) -> bool:
        """Fold what would pass the cap into one message. Returns whether there is room to send."""
        cap = self._destination.cap or (_CAP_FOR_PEOPLE if self._destination.notify else None)
        if cap is None:
            return True
        since = utc_now() - timedelta(seconds=self._destination.cap_window_s)
        room = cap - outbox.count_sent(connection, self.route, since)
        if room > 0 or flush:
            flood = outbox.foldable(connection, self.route, _LARGEST_DIGEST)
            if len(flood) > max(room, 1):
                outbox.fold(connection, self.route, flood)
        return room > 0 or flush


@concurrent.thread(daemon=True)
def _deliver_in_thread(destination: Destination, recipient: str, alert: Alert) -> Failure | None:
    return deliver(destination, recipient, alert.payload, alert.picture_png)
