"""Check the settings, take the database, and run the daemon until a signal ends it."""

import signal

from ilmt_services.alerts.delivery import check_address
from ilmt_services.daemon.loop import Daemon
from ilmt_services.settings import Settings
from ilmt_services.work.folders import check_mask, watched_folder
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.ownership import own


def run_daemon(settings: Settings, *, once: bool = False) -> bool:
    """Returns whether all went well."""
    root = watched_folder(settings)
    check_mask(settings)
    for name, destination in settings.destinations.items():
        check_address(name, destination)
    with own(settings.database.get_secret_value()) as database:
        daemon = Daemon(database, settings, root)
        for each in (signal.SIGTERM, signal.SIGINT):
            signal.signal(each, lambda *_: daemon.stop())
        schema.upgrade(database)
        return daemon.run(once=once)
