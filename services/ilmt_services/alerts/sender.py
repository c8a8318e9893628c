"""Empty the outbox. Each destination has its own thread and backoff, so none holds up another."""

import logging
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from datetime import timedelta

from pebble import concurrent
from sqlalchemy import Connection

from ilmt_services.alerts.delivery import deliver
from ilmt_services.settings import Destination
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue import outbox
from ilmt_streaks.store.queue.outbox import Alert

log = logging.getLogger(__name__)

_LONGEST_BACKOFF_S = 30  # so that alerts flow within a minute of a receiver's return
_CAP_FOR_PEOPLE = 10  # in the default window, one a minute
_LARGEST_DIGEST = 500  # about 1 MB of JSON, which web servers take by default


class Sender:
    """The threads only send; the database is touched by the caller of `step` alone."""

    def __init__(
        self, database: Database, destinations: Mapping[str, Destination], wake: Callable[[], None]
    ) -> None:
        self._database = database
        self._lanes = [_Lane(name, each, database, wake) for name, each in destinations.items()]

    def step(self, *, flush: bool = False) -> None:
        """Record finished deliveries and start new ones. `flush` sends what a cap holds back."""
        for lane in self._lanes:
            lane.collect()
        for lane in self._waiting():
            lane.start(flush)

    def settled(self, patience_s: float) -> bool:
        """Whether each destination has its alerts, or has been failing for `patience_s`."""
        return all(lane.failing_s() > patience_s for lane in self._waiting())

    def undelivered(self) -> list[str]:
        return [lane.name for lane in self._waiting()]

    def finish(self, timeout_s: float) -> None:
        """Give deliveries under way a moment to end, which spares their receivers a repeat."""
        wait([lane.sending[1] for lane in self._lanes if lane.sending], timeout_s)
        for lane in self._lanes:
            lane.collect()

    def _waiting(self) -> "list[_Lane]":
        with self._database.read() as connection:
            names = outbox.waiting_destinations(connection)
        return [lane for lane in self._lanes if lane.name in names]


class _Lane:
    """One destination, with at most one delivery under way."""

    def __init__(
        self, name: str, destination: Destination, database: Database, wake: Callable[[], None]
    ) -> None:
        self.name = name
        self.sending: tuple[Alert, Future[str | None]] | None = None
        self._destination = destination
        self._database = database
        self._wake = wake
        self._backoff_s = 0.0
        self._not_before = 0.0
        self._failing_since: float | None = None

    def failing_s(self) -> float:
        return 0 if self._failing_since is None else time.monotonic() - self._failing_since

    def start(self, flush: bool) -> None:
        if self.sending or time.monotonic() < self._not_before:
            return
        with self._database.write() as connection:
            may_send = self._apply_cap(connection, flush)
            alert = outbox.take_next(connection, self.name) if may_send else None
        if alert:
            future = _deliver_in_thread(self._destination, alert)
            future.add_done_callback(lambda _: self._wake())
            self.sending = alert, future

    def collect(self) -> None:
        if not self.sending or not self.sending[1].done():
            return
        alert, error = self.sending[0], self.sending[1].result()
        with self._database.write() as connection:
            outbox.record_attempt(connection, alert, error)
        self.sending = None
        if error is None:
            log.info("sent alert %s to %s", alert.payload["alert_id"], self.name)
            self._backoff_s, self._failing_since = 0, None
        else:
            self._back_off()
            log.warning("alert to %s failed: %s; next in %g s", self.name, error, self._backoff_s)

    def _back_off(self) -> None:
        self._backoff_s = min(max(2 * self._backoff_s, 1), _LONGEST_BACKOFF_S)
        self._not_before = time.monotonic() + self._backoff_s
        self._failing_since = self._failing_since or time.monotonic()

    def _apply_cap(self, connection: Connection, flush: bool) -> bool:
        """Fold what would pass the cap into one message. Returns whether there is room to send."""
        cap = self._destination.cap or (_CAP_FOR_PEOPLE if self._destination.notify else None)
        if cap is None:
            return True
        since = utc_now() - timedelta(seconds=self._destination.cap_window_s)
        room = cap - outbox.count_sent(connection, self.name, since)
        if room > 0 or flush:
            flood = outbox.foldable(connection, self.name, _LARGEST_DIGEST)
            if len(flood) > max(room, 1):
                outbox.fold(connection, self.name, flood)
        return room > 0 or flush


@concurrent.thread(daemon=True)
def _deliver_in_thread(destination: Destination, alert: Alert) -> str | None:
    return deliver(destination, alert.payload, alert.picture_png)
