"""`check` and `test-alert`."""

from pathlib import Path
from typing import Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format

_COLUMNS = {"check": "", "result": "", "detail": ""}


def check(
    watch: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder to check.")] = None,
    webhook: options.WebhookOption = None,
    notify: options.NotifyOption = None,
    form: options.FormatOption = Format.TABLE,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Test the settings, folder, database and destinations. Changes and sends nothing."""
    from ilmt_services.checks import check_installation

    destinations = options.destination_flags(webhook, notify)
    settings = options.settings_from(
        config, database=database, watch=watch, destinations=destinations
    )
    _report(check_installation(settings), form)


def test_alert(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Destinations; else all.")
    ] = None,
    webhook: options.WebhookOption = None,
    notify: options.NotifyOption = None,
    form: options.FormatOption = Format.TABLE,
    config: options.ConfigOption = None,
) -> None:
    """Send a test alert to each destination. It goes at once, whatever the rules."""
    from ilmt_services.checks import send_test_alerts

    settings = options.settings_from(
        config, destinations=options.destination_flags(webhook, notify)
    )
    _report(send_test_alerts(settings, names or list(settings.destinations)), form)


def _report(rows: list[dict[str, str]], form: Format) -> None:
    output.print_rows(rows, form, _COLUMNS, list(_COLUMNS))
    raise typer.Exit(int(any(row["result"] == "failed" for row in rows)))
