"""`status`, `check`, `test-alert` and `db`: the installation's upkeep."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_streaks.text import printable

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from ilmt_services.settings import Settings

db = typer.Typer(help="Look after the database.", no_args_is_help=True)

_COLUMNS = {"check": "", "result": "", "detail": ""}


@options.with_settings(options.WATCH, options.DESTINATIONS, options.DATABASE)
def check(
    settings: "Settings",
    form: options.FormatOption = Format.TABLE,
) -> None:
    """Test the settings, folder, database and destinations. Changes and sends nothing."""
    from ilmt_services.checks import check_installation

    _report(check_installation(settings), form)


@options.with_settings(options.DESTINATIONS)
def test_alert(
    settings: "Settings",
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Destinations; else all.")
    ] = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """Send a test alert to each destination. It goes at once, whatever the rules."""
    from ilmt_services.checks import send_test_alerts

    _report(send_test_alerts(settings, names or list(settings.destinations)), form)


def _report(rows: list[dict[str, str]], form: Format) -> None:
    output.print_rows(rows, form, _COLUMNS, list(_COLUMNS))
    raise typer.Exit(int(any(row["result"] == "failed" for row in rows)))


@options.with_settings(options.DATABASE)
def status(
    settings: "Settings",
    form: options.FormatOption = Format.TABLE,
) -> None:
    """Say how the service is doing. Exits 1 when something needs an operator."""
    with options.opened(settings) as store, store.read() as connection:
        row = _status(connection, settings)
    if form == Format.TABLE:
        lines = [(key, value) for key, value in row.items() if key != "problems"]
        for key, value in lines + [("PROBLEM", problem) for problem in row["problems"]]:
            print(f"{key:<20}{'-' if value is None else printable(value)}")
    else:
        output.print_rows([row], form, {}, list(row))
    raise typer.Exit(0 if row["ok"] else 1)


def _status(connection: "Connection", settings: "Settings") -> dict[str, Any]:
    from ilmt_services import health
    from ilmt_streaks.store import heartbeat
    from ilmt_streaks.store.read import summary
    from ilmt_streaks.store.read.queries import plain

    beat = heartbeat.last_beat(connection)
    problems = health.all_problems(connection, settings.health)
    return {
        "ok": not problems,
        "daemon": health.daemon_state(beat),
        "heartbeat_utc": plain(beat and beat.heartbeat_utc),
        "last_arrival_utc": plain(summary.last_arrival(connection)),
        **summary.count_frames(connection),
        "detections": summary.count_detections(connection),
        "undelivered_alerts": sum(each.alerts for each in summary.undelivered(connection)),
        "problems": list(problems.values()),
    }


@db.command()
@options.with_settings(options.DATABASE)
def upgrade(settings: "Settings") -> None:
    """Create the database, or bring it up to date. The daemon must be stopped."""
    from ilmt_streaks.store.db import schema
    from ilmt_streaks.store.db.ownership import own

    with own(settings.database.get_secret_value()) as store:
        schema.upgrade(store)
        print(f"{store.name} is up to date (schema {schema.stored_revision(store)})")


@db.command()
@options.with_settings(options.DATABASE)
def backup(
    settings: "Settings",
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The copy; it must not exist.")],
) -> None:
    """Copy the database. The daemon may go on running."""
    from ilmt_streaks.store.db.backup import back_up
    from ilmt_streaks.store.db.database import Database

    with closing(Database(settings.database.get_secret_value())) as store:
        back_up(store, file)
        print(f"{store.name} copied to {file}")
