"""The morning's digest: one alert a night, also when nothing was found."""

import logging
from datetime import date, datetime, timedelta

from ilmt_services.alerts.rules import announce_problem, takers
from ilmt_services.settings import Settings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseUnavailableError
from ilmt_streaks.store.nights import night_of
from ilmt_streaks.store.queue import outbox
from ilmt_streaks.store.queue.results import home_longitude_deg
from ilmt_streaks.store.read import summary

log = logging.getLogger(__name__)


class Morning:
    """The outbox remembers who has a night's digest, so a restart sends no second one."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._longitude_deg = home_longitude_deg(settings)
        self._started_utc = utc_now()
        self._settled: date | None = None

    def tell_if_due(self, *, idle: bool) -> None:
        """Queue the digest once the night's last frames are searched, or at noon at the latest."""
        now = utc_now()
        self._started_utc = min(self._started_utc, now)  # The clock may have been set back.
        night = self._last_night_due(now)
        if not self._settings.daemon.digest_hour or night == self._settled:
            return
        if idle or night < night_of(now, self._longitude_deg):
            if names := self._still_to_tell(night):
                self._announce(night, names)
            self._settled = night

    def _last_night_due(self, moment: datetime) -> date:
        to_noon = timedelta(hours=12 - self._settings.daemon.digest_hour)
        return night_of(moment + to_noon, self._longitude_deg) - timedelta(days=1)

    def _still_to_tell(self, night: date) -> set[str]:
        with self._database.read() as connection:
            first_utc = summary.first_arrival(connection) or self._started_utc
            told = outbox.told_about(connection, _subject(night))
        # A new installation has nothing to say of the night before it.
        if night <= self._last_night_due(min(first_utc, self._started_utc)):
            return set()
        return set(takers(self._settings.destinations, "digest")) - told

    def _announce(self, night: date, names: set[str]) -> None:
        from ilmt_streaks.survey.report.digest import night_digest

        settings = self._settings
        try:
            with self._database.read() as connection:
                digest = night_digest(connection, night, settings.pipeline, settings.survey)
        except DatabaseUnavailableError:
            raise
        except Exception as error:  # No fault of the statistics may stop the search.
            message = f"no digest of the night of {night}: {type(error).__name__}: {error}"
            log.exception("%s", message)
            with self._database.write() as connection:
                announce_problem(connection, settings.destinations, "failed_digest", message)
            return
        payload = outbox.new_payload("digest", {"digest": digest})
        with self._database.write() as connection:
            outbox.add(connection, sorted(names), payload, subject=_subject(night))
        log.info("%s", digest["summary"])


def _subject(night: date) -> str:
    return f"digest {night}"
