"""`web` and `vet`."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.errors import SettingsError


class Verdict(StrEnum):
    REAL = "real"
    ARTEFACT = "artefact"
    UNSURE = "unsure"


def web(
    port: Annotated[int | None, typer.Option(metavar="N", help="8000, unless set.")] = None,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Serve the operators' console, its API and its metrics."""
    from ilmt_services.web.server import serve

    settings = options.settings_from(config, database=database, web={"port": port})
    with options.opened(settings) as store:
        serve(store, settings)


def vet(
    detection_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**31 - 1)],
    verdict: Annotated[Verdict, typer.Argument(metavar="real|artefact|unsure")],
    note: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the verdict.")] = "",
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Record a verdict on a detection. `artefact` retracts its alerts."""
    from ilmt_services.vetting import MAX_NOTE_LENGTH, UnknownDetectionError, vet_detection

    if len(note) > MAX_NOTE_LENGTH:
        raise SettingsError(f"--note: longer than {MAX_NOTE_LENGTH} characters")
    settings = options.settings_from(config, database=database)
    word: Any = verdict.value
    try:
        with options.opened(settings) as store, store.write() as connection:
            vet_detection(connection, settings.destinations, detection_id, word, note)
    except UnknownDetectionError as error:
        output.complain(error)
        raise typer.Exit(1) from None
    print(f"detection {detection_id}: {word}")
