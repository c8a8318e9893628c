"""`web` and `vet`."""

import getpass
from contextlib import suppress
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.errors import SettingsError

if TYPE_CHECKING:
    from ilmt_services.settings import Settings


class Verdict(StrEnum):
    REAL = "real"
    ORBITAL = "orbital"
    METEOR = "meteor"
    ARTEFACT = "artefact"
    UNSURE = "unsure"


@options.with_settings(options.PORT, options.DATABASE)
def web(
    settings: "Settings",
) -> None:
    """Serve the operators' console, its API and its metrics."""
    from ilmt_services.web.server import serve

    with options.opened(settings) as store:
        serve(store, settings)


@options.with_settings(options.DATABASE)
def vet(
    settings: "Settings",
    detection_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=options.MAX_INTEGER)],
    verdict: Annotated[Verdict, typer.Argument(metavar="real|orbital|meteor|artefact|unsure")],
    note: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the verdict.")] = "",
    name: Annotated[
        str, typer.Option(metavar="TEXT", help="Who gives it. Default: your login.")
    ] = "",
) -> None:
    """Record a verdict on a detection. `artefact` retracts its alerts."""
    from ilmt_services.vetting import (
        MAX_NAME_LENGTH,
        MAX_NOTE_LENGTH,
        UnknownDetectionError,
        vet_detection,
    )

    for flag, text, most in (("note", note, MAX_NOTE_LENGTH), ("name", name, MAX_NAME_LENGTH)):
        if len(text) > most:
            raise SettingsError(f"--{flag}: longer than {most} characters")
    with suppress(KeyError, OSError):  # A container's user may have no name.
        name = name or getpass.getuser()
    word: Any = verdict.value
    try:
        with options.opened(settings) as store, store.write() as connection:
            vet_detection(connection, settings.destinations, detection_id, word, note, name)
    except UnknownDetectionError as error:
        output.complain(error)
        raise typer.Exit(1) from None
    print(f"detection {detection_id}: {word}")
