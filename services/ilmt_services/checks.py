"""Test an installation. Each check returns what it found, or raises what is wrong."""

import os
import socket
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from ilmt_services.alerts.delivery import check_address, deliver, recipients, server_of
from ilmt_services.alerts.rules import health_payload
from ilmt_services.errors import SettingsError
from ilmt_services.settings import Destination, Settings
from ilmt_services.work.folders import (
    check_inputs,
    frame_files,
    free_space,
    low_disk,
    watched_folder,
)
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.errors import DatabaseSetupError, DatabaseUnavailableError
from ilmt_streaks.store.queue.results import settings_hash
from ilmt_streaks.text import counted

Finding = dict[str, str]
_CONNECT_TIMEOUT_S = 5


def check_installation(settings: Settings) -> list[Finding]:
    checks = {
        "settings": partial(_check_settings, settings),
        "folder": partial(_check_folder, settings),
        "database": partial(_check_database, settings),
    }
    for name, destination in settings.destinations.items():
        checks[f"destination {name}"] = partial(_check_destination, name, destination)
    return [_finding(name, check) for name, check in checks.items()]


def send_test_alerts(settings: Settings, names: Sequence[str]) -> list[Finding]:
    if not names:
        raise SettingsError("no destination is configured; give --webhook or --notify")
    if unknown := set(names) - set(settings.destinations):
        raise SettingsError(f"no such destination: {', '.join(sorted(unknown))}")
    return [
        _finding(name, partial(_send_test, name, settings.destinations[name])) for name in names
    ]


def _finding(name: str, check: Callable[[], str]) -> Finding:
    try:
        return {"check": name, "result": "ok", "detail": check()}
    except (SettingsError, DatabaseSetupError, DatabaseUnavailableError) as error:
        return {"check": name, "result": "failed", "detail": str(error)}


def _check_settings(settings: Settings) -> str:
    check_inputs(settings)
    return f"hash {settings_hash(settings.pipeline)}"


def _check_folder(settings: Settings) -> str:
    root = watched_folder(settings)
    problems: list[str] = []
    paths = list(frame_files(str(root), problems))
    problems += [f"{path} cannot be read" for path in paths if not os.access(path, os.R_OK)]
    if problems:
        raise SettingsError(f"{problems[0]} ({counted(len(problems), 'such problem')} in all)")
    _check_space(root, settings)
    return f"{root} holds {counted(len(paths), 'frame file')}"


def _check_database(settings: Settings) -> str:
    with closing(Database(settings.database.get_secret_value())) as database:
        if database.file:
            _check_writable(database.file, settings)
        revision = schema.stored_revision(database)
    if revision != schema.known_revisions()[-1]:
        state = f"will be {'upgraded' if revision else 'set up'} by the next run"
    else:
        state = f"is up to date (schema {revision})"
    if database.file and _has_wal_reset_fault(sqlite3.sqlite_version_info):
        state += (
            f"; warning: SQLite {sqlite3.sqlite_version} has the rare WAL-reset fault, so keep "
            "backups, or use 3.51.3 or later, or Postgres"
        )
    return f"{database.name} {state}"


def _has_wal_reset_fault(version: tuple[int, int, int]) -> bool:
    """Tell whether this SQLite can damage a file that two processes write at the same instant."""
    is_backport = (3, 44, 6) <= version < (3, 45, 0) or (3, 50, 7) <= version < (3, 51, 0)
    return version < (3, 51, 3) and not is_backport


def _check_writable(file: Path, settings: Settings) -> None:
    folder = next(parent for parent in file.parents if parent.exists())
    for path in (folder, file):
        if path.exists() and not os.access(path, os.W_OK):
            raise SettingsError(f"this user cannot write {path}")
    _check_space(folder, settings)


def _check_space(folder: Path, settings: Settings) -> None:
    if warning := low_disk(folder, free_space(folder), settings.health.min_free_gb):
        raise SettingsError(warning)


def _check_destination(name: str, destination: Destination) -> str:
    check_address(name, destination)
    server = server_of(destination)
    if server is None:
        return "the URL is valid; only `test-alert` can tell more"
    try:
        socket.create_connection(server, _CONNECT_TIMEOUT_S).close()
    except OSError as error:
        raise SettingsError(f"its server does not answer: {error.strerror or error}") from None
    return "its server answers; `test-alert` tries a delivery"


def _send_test(name: str, destination: Destination) -> str:
    check_address(name, destination)
    message = f"This is a test from ilmt-streaks on {socket.gethostname()}. Nothing is wrong."
    payload = health_payload("test", message)
    failures = [deliver(destination, each, payload) for each in recipients(destination)]
    if errors := [failure.message for failure in failures if failure]:
        raise SettingsError("; ".join(errors))
    return "sent"
