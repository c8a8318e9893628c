"""Check the settings, take the database, and run the daemon until a signal ends it."""

import logging
import os
import signal
from pathlib import Path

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
from ilmt_streaks.store.queue import chores
from ilmt_streaks.store.queue.archive import Archive
from ilmt_streaks.text import counted

log = logging.getLogger(__name__)


def run_daemon(settings: Settings, *, once: bool = False) -> bool:
    """Run the daemon, and return whether all went well. A replaced database is opened anew."""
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
                _mention_other_settings(database, settings, root)
                daemon = Daemon(database, with_store(settings), root, mishap=mishap)
                return daemon.run(once=once, until=lambda: bool(signals)) and not (once and mishap)
        except DatabaseReplacedError as error:
            log.error("%s", mishap := str(error))
    return not once


def _mention_other_settings(database: Database, settings: Settings, root: Path) -> None:
    with database.read() as connection:
        outdated = Archive(settings.pipeline).count_outdated(connection, str(root))
    if outdated:
        log.warning(
            "%s: other settings or another version searched %s here; their results stay as they "
            "are, unless you run `reprocess`",
            root,
            counted(outdated, "frame"),
        )


def _open_store(database: Database, settings: Settings) -> None:
    """Make the reference if it is missing. Without one the search goes on, only less deep."""
    folder = store_folder(settings)
    with database.write() as connection:
        chores.forget_additions(connection)
        if not settings.reference.enabled or os.access(store_index(folder), os.F_OK):
            return
        if chores.add_additions(connection, ilmt_only=not settings.reference.dir):
            log.warning("the reference in %s is missing; it begins anew", folder)
    try:
        create_store(folder)
    except OSError as error:
        log.warning("cannot keep a reference in %s: %s", folder, error.strerror)
