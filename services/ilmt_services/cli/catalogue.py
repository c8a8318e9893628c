"""`catalogue import` and `catalogue update`."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_streaks.text import counted, printable

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.sky.catalogue_file import CatalogueFile
    from ilmt_streaks.store.db.database import Database

app = typer.Typer(help="Load orbits, and identify stored detections again.", no_args_is_help=True)

_reading = partial(output.with_progress, doing="Reading")


@app.command("import")
@options.with_settings(options.DATABASE)
def import_file(
    settings: "Settings",
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="TLE, 3LE, or OMM as CSV, JSON, XML or KVN.")
    ],
) -> None:
    """Load the orbits of a file. The daemon may go on running."""
    from ilmt_streaks.sky.catalogue_file import CatalogueError, read_catalogue

    try:
        catalogue = read_catalogue(file, progress=_reading)
    except CatalogueError as error:
        output.complain(error)
        raise typer.Exit(1) from None
    report_problems(catalogue, str(file))
    _create_if_missing(settings.database.get_secret_value())
    with options.opened(settings) as store:
        _load(store, settings, [catalogue])
    raise typer.Exit(int(bool(catalogue.problems)))


@app.command()
@options.with_settings(options.DATABASE)
def update(settings: "Settings") -> None:
    """Download and load the orbits of each source under [catalogue]."""
    from ilmt_services.catalogue_download import download_all, sources_of

    sources = sources_of(settings.catalogue)
    _create_if_missing(settings.database.get_secret_value())
    catalogues, failed = [], False
    with options.opened(settings) as store:
        for outcome in download_all(store, sources, _reading):
            if outcome.catalogue:
                report_problems(outcome.catalogue, outcome.source.name)
                catalogues.append(outcome.catalogue)
            elif outcome.failed:
                output.complain(outcome.note)
                failed = True
            else:
                print(printable(outcome.note))
        _load(store, settings, catalogues)
    raise typer.Exit(int(failed or any(each.problems for each in catalogues)))


def report_problems(catalogue: "CatalogueFile", source: str) -> None:
    for problem in catalogue.problems:
        output.complain(f"{source}: line {problem.line}: {problem.message}")


def _load(store: "Database", settings: "Settings", catalogues: "Sequence[CatalogueFile]") -> None:
    """Even with no catalogue, this finishes what an earlier import left undone."""
    from ilmt_streaks.store import orbits
    from ilmt_streaks.store.queue import identities

    records = {(each.norad_id, each.epoch): each for file in catalogues for each in file.records}
    with store.write() as connection:
        for file in catalogues:
            orbits.note_file(connection, file)
    storing = partial(output.with_progress, doing="Storing")
    new = orbits.import_records(store, list(records.values()), storing)
    bad = sum(len(file.problems) for file in catalogues)
    print(f"{counted(len(records), 'record')} read, {new} new, {bad} bad")
    identifying = partial(output.with_progress, doing="Identifying")
    tally = identities.apply_imports(store, settings.pipeline, identifying)
    print(f"{counted(tally.examined, 'detection')} identified again, {tally.changed} changed")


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
