"""Flags that several commands share. One that overrides a setting is declared here alone."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from ilmt_services.errors import SettingsError

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.store.db.database import Database

T = TypeVar("T")
Command = Callable[..., None]
Flags = Mapping[str, tuple[Any, Any]]
"""By the setting's dotted key: the type of the flag's value, and the flag."""

MAX_INTEGER = 2**31 - 1  # Postgres refuses to compare an integer column with more


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


class Instrument(StrEnum):
    AUTO = "auto"
    ILMT = "ilmt"
    GENERIC = "generic"


REFERENCE_DIR: Flags = {
    "reference.dir": (
        Path,
        Option("--reference-dir", metavar="DIR", help="The store of earlier nights to subtract."),
    )
}
REFERENCE_FILES: Flags = {
    "reference.files": (
        list[Path],
        Option("--reference", metavar="FILE", help="Another frame of the same sky; repeatable."),
    )
}
MODEL: Flags = {
    "detection.model": (
        Path,
        Option(
            "--model", metavar="FILE", help="Weights from `train`, in place of the shipped ones."
        ),
    )
}
# Of `detect`, `run` and `reprocess`.
SEARCH: Flags = {
    **REFERENCE_DIR,
    **MODEL,
    "detection.fwhm_px": (
        float,
        Option("--fwhm", metavar="PX", help="The stars' width; else measured."),
    ),
    "detection.min_snr": (
        float,
        Option("--min-snr", metavar="S", help="A fixed detection threshold."),
    ),
    "aperture_m": (
        float,
        Option("--aperture", metavar="M", help="The mirror's diameter; else the ILMT's or APTDIA."),
    ),
    "stars.file": (
        Path,
        Option("--stars", metavar="FILE", help="A star list to calibrate against."),
    ),
    "hdu": (str, Option("--hdu", metavar="N|all", help="The HDU; else the first with an image.")),
    "instrument": (Instrument, Option("--instrument", help="How to read the header.")),
}
DATABASE: Flags = {
    "database": (
        str,
        Option("--database", metavar="URL", help="An SQLAlchemy URL, or a SQLite file."),
    )
}
WATCH: Flags = {
    "watch": (Path, Option("--watch", metavar="DIR", help="The folder where frames arrive."))
}
WORKERS: Flags = {
    "workers": (int, Option("--workers", metavar="N", help="Frames searched at once."))
}
PORT: Flags = {"web.port": (int, Option("--port", metavar="N", help="8000, unless set."))}
DESTINATIONS: Flags = {
    "destinations.webhook": (
        list[str],
        Option("--webhook", metavar="URL", help="POST alerts here, as JSON."),
    ),
    "destinations.notify": (
        list[str],
        Option("--notify", metavar="APPRISE_URL", help="Alert people by mail, Slack and so on."),
    ),
}
_CONFIG = Option("--config", envvar="ILMT_STREAKS_CONFIG", metavar="FILE", help="TOML settings.")

FormatOption = Annotated[Format, Option("--format", help="How to print the result.")]
LimitOption = Annotated[
    int | None,
    Option("--limit", metavar="N", min=1, max=MAX_INTEGER, help="Only the newest N."),
]
OutputOption = Annotated[
    Path | None, Option("--output", metavar="FILE", help="Write here, not to stdout.")
]


def with_settings(*groups: Flags) -> Callable[[Command], Command]:
    """Give a command `--config` and these flags. Its first argument gets the resulting settings."""
    flags = {
        key: flag for group in (*groups, {"config": (Path, _CONFIG)}) for key, flag in group.items()
    }
    added = [
        inspect.Parameter(
            key.replace(".", "__"),
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, option],
        )
        for key, (kind, option) in flags.items()
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def configured(**given: Any) -> None:
            values = {key: given.pop(key.replace(".", "__")) for key in flags}
            command(_load(values.pop("config"), values), **given)

        # typer reads the flags from the signature and the annotations.
        parameters = [*list(inspect.signature(command).parameters.values())[1:], *added]
        configured.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        configured.__annotations__ = {each.name: each.annotation for each in parameters}
        return configured

    return decorate


def _load(config: Path | None, values: Mapping[str, Any]) -> "Settings":
    from ilmt_services.configuration import load_settings

    nested: dict[str, Any] = {}
    for key, value in values.items():
        *sections, name = key.split(".")
        home = functools.reduce(
            lambda tree, section: tree.setdefault(section, {}), sections, nested
        )
        home[name] = value.value if isinstance(value, StrEnum) else value
    # Named by position, so that alerts which wait for a mistyped URL go to the mended one.
    nested["destinations"] = {
        kind if number == 1 else f"{kind}-{number}": {kind: url}
        for kind, urls in nested.get("destinations", {}).items()
        for number, url in enumerate(urls or (), start=1)
    }
    return load_settings(config, **nested)


def parsed(flag: str, text: str | None, parse: Callable[[str], T], example: str) -> T | None:
    """A flag's value, or None if it was not given. Raises `SettingsError`."""
    try:
        return None if text is None else parse(text.strip())
    except (ValueError, OverflowError):
        raise SettingsError(f"{flag}: {text!r} is not of the form {example}") from None


@contextmanager
def opened(settings: "Settings") -> "Iterator[Database]":
    """The database of the settings, which must exist and be up to date."""
    from ilmt_streaks.store.db.schema import open_current

    with open_current(settings.database.get_secret_value()) as database:
        yield database
