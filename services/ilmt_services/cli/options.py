"""Flags that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.store.db.database import Database


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


class Instrument(StrEnum):
    AUTO = "auto"
    ILMT = "ilmt"
    GENERIC = "generic"


ConfigOption = Annotated[
    Path | None,
    typer.Option("--config", envvar="ILMT_STREAKS_CONFIG", metavar="FILE", help="TOML settings."),
]
DatabaseOption = Annotated[
    str | None,
    typer.Option("--database", metavar="URL", help="An SQLAlchemy URL, or a SQLite file."),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
FwhmOption = Annotated[
    float | None, typer.Option("--fwhm", metavar="PX", help="The stars' width; else measured.")
]
ThresholdOption = Annotated[
    float | None, typer.Option("--min-snr", metavar="S", help="A fixed detection threshold.")
]
HduOption = Annotated[
    int | None, typer.Option("--hdu", metavar="N", help="The HDU; else the first with an image.")
]
InstrumentOption = Annotated[
    Instrument | None, typer.Option("--instrument", help="How to read the header.")
]
WebhookOption = Annotated[
    list[str] | None, typer.Option("--webhook", metavar="URL", help="POST alerts here, as JSON.")
]
NotifyOption = Annotated[
    list[str] | None,
    typer.Option("--notify", metavar="APPRISE_URL", help="Alert people by mail, Slack and so on."),
]


def destination_flags(webhook: list[str] | None, notify: list[str] | None) -> dict[str, Any]:
    """Named by position, so that alerts which wait for a mistyped URL go to the mended one."""
    return {
        kind if number == 1 else f"{kind}-{number}": {kind: url}
        for kind, urls in {"webhook": webhook, "notify": notify}.items()
        for number, url in enumerate(urls or (), start=1)
    }


def search_flags(
    fwhm: float | None, min_snr: float | None, hdu: int | None, instrument: Instrument | None
) -> dict[str, Any]:
    """The flags of a search, nested as `load_settings` takes them."""
    detection = {"fwhm_px": fwhm, "min_snr": min_snr}
    return {"detection": detection, "hdu": hdu, "instrument": instrument and instrument.value}


def settings_from(config: Path | None, **flags: Any) -> "Settings":
    from ilmt_services.configuration import load_settings

    return load_settings(config, **flags)


@contextmanager
def opened(settings: "Settings") -> "Iterator[Database]":
    """The database of the settings, which must exist and be up to date."""
    from ilmt_streaks.store.db.schema import open_current

    with open_current(settings.database.get_secret_value()) as database:
        yield database
