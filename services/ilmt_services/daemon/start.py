"""Check the settings, take the database, and run the daemon until a signal ends it."""

import os
import signal
from pathlib import Path

from ilmt_services.alerts.delivery import check_address
from ilmt_services.daemon.loop import Daemon
from ilmt_services.errors import SettingsError
from ilmt_services.settings import Settings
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


def watched_folder(settings: Settings) -> Path:
    if settings.watch is None:
        raise SettingsError("no folder to watch: give --watch, or set `watch`")
    return readable_folder(settings.watch, "watch")


def readable_folder(folder: Path, verb: str) -> Path:
    try:
        os.scandir(folder).close()
    except OSError as error:
        raise SettingsError(f"cannot {verb} {folder}: {error.strerror}") from None
    return Path(os.path.abspath(folder))  # noqa: PTH100 (a link may be pointed elsewhere)


def check_mask(settings: Settings) -> None:
    """A mask that is missing would fail every frame of the night."""
    mask = settings.bad_pixel_mask
    if mask is not None and not (mask.is_file() and os.access(mask, os.R_OK)):
        raise SettingsError(f"bad_pixel_mask: cannot read {mask}")
