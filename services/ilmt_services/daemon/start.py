"""Check the settings, take the database, and run the daemon until a signal ends it."""

import logging
import os
import signal

from ilmt_services.alerts.delivery import check_address
from ilmt_services.daemon.loop import Daemon
from ilmt_services.settings import Settings
from ilmt_services.work.folders import check_inputs, watched_folder
from ilmt_services.work.reference import store_folder, with_store
from ilmt_streaks.reference.settings import create_store, store_index
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseReplacedError
from ilmt_streaks.store.db.ownership import own
from ilmt_streaks.store.queue import additions

log = logging.getLogger(__name__)


def run_daemon(settings: Settings, *, once: bool = False) -> bool:
    """Returns whether all went well. A database that is replaced meanwhile is opened anew."""
    root = watched_folder(settings)
    check_inputs(settings)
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
                _open_store(database, settings)
                daemon = Daemon(database, with_store(settings), root, mishap=mishap)
                return daemon.run(once=once, until=lambda: bool(signals)) and not (once and mishap)
        except DatabaseReplacedError as error:
            log.error("%s", mishap := str(error))
    return not once


def _open_store(database: Database, settings: Settings) -> None:
    """One that cannot be made costs depth, and is no reason to leave frames unsearched."""
    folder = store_folder(settings)
    if not settings.reference.enabled or os.access(store_index(folder), os.F_OK):
        return
    with database.read() as connection:
        if additions.next_job(connection, (), ilmt_only=not settings.reference.dir, wait=False):
            log.warning("the reference in %s is missing; it begins anew", folder)
    try:
        create_store(folder)
    except OSError as error:
        log.warning("cannot keep a reference in %s: %s", folder, error.strerror)
