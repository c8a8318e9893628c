import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass

import pytest

from ilmt_services.cli import main
from ilmt_services.daemon.loop import Daemon
from ilmt_services.settings import Settings
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.ownership import own
from tests.services import standin
from tests.services.processes import QUICK
from tests.services.servers import MailServer, WebhookServer
from tests.store.databases import database, location  # noqa: F401


@pytest.fixture
def folder(tmp_path):
    path = tmp_path / "frames"
    path.mkdir()
    return path


@pytest.fixture
def webhook():
    with closing(WebhookServer()) as server:
        yield server


@pytest.fixture
def mail():
    with closing(MailServer()) as server:
        yield server


@pytest.fixture
def start_daemon(folder, location):  # noqa: F811
    """Starts the daemon in a thread, with a real worker. Returns the future of its run."""

    def start(*, once=False, destinations=None, health=None, workers=1, survey=None, **daemon):
        settings = Settings(
            workers=workers,
            survey=survey or {"inject_every": 0},
            daemon=QUICK["daemon"] | daemon,
            health=QUICK["health"] | (health or {}),
            destinations=destinations or {},
        )
        running = Daemon(owned, settings, folder, prepare=standin.install)
        run = threads.submit(running.run, once=once)
        stack.callback(run.result)
        stack.callback(running.stop)
        return run

    with own(location) as owned, ThreadPoolExecutor() as threads, ExitStack() as stack:
        schema.upgrade(owned)
        yield start


@dataclass
class Reply:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command in this process."""
    monkeypatch.setattr("ilmt_services.cli.start_logging", lambda: None)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["ilmt-streaks", *map(str, arguments)])
        with pytest.raises(SystemExit) as exited:
            main()
        return Reply(exited.value.code, *capsys.readouterr())

    return call
