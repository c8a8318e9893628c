"""`db upgrade` and `db backup`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from ilmt_services.cli import options

app = typer.Typer(help="Look after the database.", no_args_is_help=True)


@app.command()
def upgrade(database: options.DatabaseOption = None, config: options.ConfigOption = None) -> None:
    """Create the database, or bring it up to date. The daemon must be stopped."""
    from ilmt_streaks.store.db import schema
    from ilmt_streaks.store.db.ownership import own

    settings = options.settings_from(config, database=database)
    with own(settings.database.get_secret_value()) as store:
        schema.upgrade(store)
        print(f"{store.name} is up to date (schema {schema.stored_revision(store)})")


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The copy; it must not exist.")],
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Copy the database. The daemon may go on running."""
    from ilmt_streaks.store.db.backup import back_up
    from ilmt_streaks.store.db.database import Database

    settings = options.settings_from(config, database=database)
    with closing(Database(settings.database.get_secret_value())) as store:
        back_up(store, file)
        print(f"{store.name} copied to {file}")
