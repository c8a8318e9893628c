"""The command line. Commands import what they need when they run, so that start-up is quick."""

import io
import sys

import typer

from ilmt_services.cli import (
    alerts,
    catalogue,
    commission,
    console,
    demo,
    detect,
    installation,
    queries,
    reference,
    report,
    service,
    simulation,
    stars,
    train,
)
from ilmt_services.cli.output import complain
from ilmt_services.errors import SettingsError, is_out_of_memory
from ilmt_services.logs import start_logging
from ilmt_streaks import __version__
from ilmt_streaks.store.db.errors import (
    DatabaseInUseError,
    DatabaseSetupError,
    DatabaseUnavailableError,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # They show local variables, which may hold secrets.
)

# Every command is registered here, in the order of --help.
app.command()(detect.detect)
app.command()(service.run)
app.command()(queries.frames)
app.command()(queries.detections)
app.command()(installation.status)
app.command()(service.retry)
app.command()(service.dismiss)
app.command()(console.vet)
app.add_typer(alerts.app, name="alerts")
app.add_typer(catalogue.app, name="catalogue")
app.add_typer(stars.app, name="stars")
app.add_typer(reference.app, name="reference")
app.command()(report.report)
app.command()(report.passes)
app.command()(service.reprocess)
app.command()(train.train)
app.command()(console.web)
app.command()(commission.commission)
app.command()(installation.check)
app.command()(installation.test_alert)
app.add_typer(installation.db, name="db")
app.command()(simulation.simulate)
app.command()(demo.demo)
app.command()(simulation.montecarlo)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ilmt-streaks {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """Find faint orbital debris tracks in telescope frames."""


def main() -> None:
    start_logging()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may hold what the locale cannot.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ilmt-streaks")
    except (SettingsError, DatabaseSetupError, DatabaseInUseError) as error:
        complain(error)
        sys.exit(2)
    except DatabaseUnavailableError as error:
        complain(error)
        sys.exit(1)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        complain("the program ran out of memory")
        sys.exit(1)
