"""Check the settings, take the database, and run the daemon until a signal ends it."""

import logging
import signal

from ilmt_services.alerts.delivery import check_address
from ilmt_services.daemon.loop import Daemon
from ilmt_services.settings import Settings
from ilmt_services.work.folders import check_mask, watched_folder
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.errors import DatabaseReplacedError
from ilmt_streaks.store.db.ownership import own

log = logging.getLogger(__name__)


def run_daemon(settings: Settings, *, once: bool = False) -> bool:
    """Returns whether all went well. A database that is replaced meanwhile is opened anew."""
    root = watched_folder(settings)
    check_mask(settings)
    for name, destination in settings.destinations.items():
        check_address(name, destination)
    signals: list[int] = []
    for each in (signal.SIGTERM, signal.SIGINT):
        signal.signal(each, lambda number, _: signals.append(number))
    mishap = None
    while not signals:
        try:
            with own(settings.database.get_secret_value()) as database:
                schema.upgrade(database)
                daemon = Daemon(database, settings, root, mishap=mishap)
                return daemon.run(once=once, until=lambda: bool(signals)) and not (once and mishap)
        except DatabaseReplacedError as error:
            log.error("%s", mishap := str(error))
    return not once
