"""`alerts list`, `alerts resend` and `alerts drop`."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError
from ilmt_streaks.text import counted

if TYPE_CHECKING:
    from ilmt_services.settings import Settings

app = typer.Typer(help="List, resend and drop alerts.", no_args_is_help=True)

_COLUMNS = {
    "id": "d",
    **dict.fromkeys(["created_utc", "destination", "recipient", "type", "status"], ""),
    **dict.fromkeys(["detection_id", "attempts"], "d"),
    "error": "",
}


class Status(StrEnum):
    PENDING = "pending"
    REFUSED = "refused"
    SENT = "sent"
    FOLDED = "folded"
    DROPPED = "dropped"


IdsArgument = Annotated[
    list[int] | None,
    typer.Argument(metavar="[ID]...", min=1, max=options.MAX_INTEGER, help="As `list` shows them."),
]
DestinationOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only those to this destination.")
]


@app.command("list")
@options.with_settings(options.DATABASE)
def list_alerts(
    settings: "Settings",
    status: Annotated[
        list[Status] | None, typer.Option(help="May be repeated. Default: pending and refused.")
    ] = None,
    destination: DestinationOption = None,
    limit: options.LimitOption = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """List the alerts that have not arrived, newest first."""
    from ilmt_streaks.store.db import views
    from ilmt_streaks.store.read import history, queries

    statuses = [each.value for each in status] if status else [*views.UNDELIVERED_STATUSES]
    _check_known(settings, destination)
    with options.opened(settings) as store, store.read() as connection:
        most = output.most_rows(limit, form)
        found = history.list_deliveries(connection, most, status=statuses, destination=destination)
    rows = ({name: queries.plain(row[name]) for name in history.FIELDS} for row in found)
    output.print_rows(output.abridged(rows, limit, form), form, _COLUMNS, history.FIELDS)


@app.command()
@options.with_settings(options.DATABASE)
def resend(
    settings: "Settings", ids: IdsArgument = None, destination: DestinationOption = None
) -> None:
    """Queue these alerts again, or all that were refused. The daemon sends them."""
    from ilmt_streaks.store.queue import outbox

    _check_known(settings, destination)
    with options.opened(settings) as store, store.write() as connection:
        queued = outbox.resend(connection, ids, destination)
    _report(ids, queued, "queued again", "is unknown")


@app.command()
@options.with_settings(options.DATABASE)
def drop(
    settings: "Settings", ids: IdsArgument = None, destination: DestinationOption = None
) -> None:
    """Give up these alerts, or all that have not reached a destination."""
    from ilmt_streaks.store.queue import outbox

    if not ids and destination is None:
        raise SettingsError("name the alerts to drop, or give --destination NAME")
    _check_known(settings, destination)
    with options.opened(settings) as store, store.write() as connection:
        dropped = outbox.drop(connection, ids, destination)
    _report(ids, dropped, "dropped", "is unknown, or neither pending nor refused")


def _check_known(settings: "Settings", destination: str | None) -> None:
    """One that was removed, or given by the daemon's flags, is known by its alerts."""
    from ilmt_streaks.store.queue import outbox

    if destination is None or destination in settings.destinations:
        return
    with options.opened(settings) as store, store.read() as connection:
        known = sorted(outbox.destinations(connection) | set(settings.destinations))
    if destination not in known:
        raise SettingsError(
            f"--destination: {destination!r} is unknown; known are: {', '.join(known) or 'none'}"
        )


def _report(asked: list[int] | None, changed: list[int], done: str, why_not: str) -> None:
    print(f"{counted(len(changed), 'alert')} {done}")
    passed_over = sorted(set(asked or ()) - set(changed))
    for row_id in passed_over:
        output.complain(f"alert {row_id} {why_not}")
    raise typer.Exit(int(bool(passed_over)))
