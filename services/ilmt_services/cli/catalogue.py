"""`catalogue import` and `catalogue update`."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_services.errors import SettingsError
from ilmt_streaks.text import counted

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.sky.catalogue_file import CatalogueFile

app = typer.Typer(help="Load orbits, and identify stored detections again.", no_args_is_help=True)


@app.command("import")
@options.with_settings(options.DATABASE)
def import_file(
    settings: "Settings",
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="TLE, 3LE, or OMM as CSV, JSON or XML.")
    ],
) -> None:
    """Load the orbits of a file. The daemon may go on running."""
    from ilmt_streaks.sky.catalogue_file import read_catalogue

    _load(settings, partial(read_catalogue, file), str(file))


@app.command()
@options.with_settings(options.DATABASE)
def update(settings: "Settings") -> None:
    """Download and load the orbits at `catalogue.url`."""
    from ilmt_services.catalogue_download import SOURCE, download_catalogue

    if settings.catalogue.url is None:
        raise SettingsError("no address to download from: set `url` under [catalogue]")
    address = settings.catalogue.url.get_secret_value().strip()
    _load(settings, partial(download_catalogue, address), SOURCE)


def report_problems(catalogue: "CatalogueFile", source: str) -> None:
    for problem in catalogue.problems:
        output.complain(f"{source}: line {problem.line}: {problem.message}")


def _load(settings: "Settings", read: Callable[[], "CatalogueFile"], source: str) -> None:
    from ilmt_streaks.sky.catalogue_file import CatalogueError
    from ilmt_streaks.store import orbits
    from ilmt_streaks.store.queue import identities

    try:
        catalogue = read()
    except CatalogueError as error:
        output.complain(error)
        raise typer.Exit(1) from None
    report_problems(catalogue, source)
    _create_if_missing(settings.database.get_secret_value())
    with options.opened(settings) as store:
        with store.write() as connection:
            new = orbits.add_records(connection, catalogue.records)
        records = counted(len(catalogue.records), "record")
        print(f"{records} read, {new} new, {len(catalogue.problems)} bad")
        progress = partial(output.with_progress, doing="Identifying")
        tally = identities.apply_imports(store, settings.pipeline, progress)
    print(f"{counted(tally.examined, 'detection')} identified again, {tally.changed} changed")
    raise typer.Exit(int(bool(catalogue.problems)))


def _create_if_missing(location: str) -> None:
    """The catalogue may well come before the first frame."""
    from ilmt_streaks.store.db import schema
    from ilmt_streaks.store.db.database import Database
    from ilmt_streaks.store.db.ownership import own

    with closing(Database(location)) as store:
        if schema.stored_revision(store):
            return
    with own(location) as store:
        schema.upgrade(store)
