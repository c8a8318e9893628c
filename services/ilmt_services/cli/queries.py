"""`frames`, `detections` and `status`."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError
from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.survey.exports import ExportError, ExportFormat, export
from ilmt_streaks.text import printable

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from ilmt_services.settings import Settings
    from ilmt_streaks.store.db.database import Database
    from ilmt_streaks.store.read.queries import Span

T = TypeVar("T")
_TABLE_ROWS = 200
_FRAME_COLUMNS = {
    "id": "d",
    "file": "",
    "status": "",
    "observed_utc": "",
    "n_detections": "d",
    "fwhm_px": ".1f",
    "latency_s": ".1f",
    "error": "",
}
_DETECTION_COLUMNS = {"id": "d", "file": "", "observed_utc": "", **output.TRACK_COLUMNS}
_JUDGEMENT_COLUMNS = {"correlation": "", "norad_id": "d", "verdict": ""}


class FrameStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


class Correlation(StrEnum):
    CORRELATED = "correlated"
    AMBIGUOUS = "ambiguous"
    UNCORRELATED = "uncorrelated"
    UNCHECKED = "unchecked"


class VerdictFilter(StrEnum):
    REAL = "real"
    ARTEFACT = "artefact"
    UNSURE = "unsure"
    NONE = "none"


class DetectionFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    ECSV = "ecsv"
    FITS = "fits"
    VOTABLE = "votable"
    DS9 = "ds9"
    TDM = "tdm"


OutputOption = Annotated[
    Path | None, typer.Option("--output", metavar="FILE", help="Write here, not to stdout.")
]
NightOption = Annotated[
    str | None, typer.Option("--night", metavar="DATE", help="The date on which the night began.")
]
SinceOption = Annotated[
    str | None, typer.Option("--since", metavar="TIME", help="From this time on; ISO 8601, UTC.")
]
UntilOption = Annotated[
    str | None, typer.Option("--until", metavar="TIME", help="Before this time.")
]
LimitOption = Annotated[
    int | None,
    typer.Option("--limit", metavar="N", min=1, max=2**31 - 1, help="Only the newest N."),
]


def frames(
    night: NightOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    status: Annotated[FrameStatus | None, typer.Option(help="Only frames in this state.")] = None,
    limit: LimitOption = None,
    form: options.FormatOption = Format.TABLE,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """List frames, newest first."""
    from ilmt_streaks.store.db import views
    from ilmt_streaks.store.read import queries

    span = _span(night, since, until, limit, form)
    settings = options.settings_from(config, database=database)
    with options.opened(settings) as store, store.read() as connection:
        rows = queries.list_frames(connection, span, status=status and status.value)
        fields = views.FRAMES.selected_columns.keys()
        output.print_rows(_abridged(rows, limit, form), form, _FRAME_COLUMNS, fields)


def detections(
    night: NightOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    min_snr: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="The least S/N.")
    ] = None,
    flag: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="Only with this flag; may be repeated.")
    ] = None,
    correlation: Annotated[Correlation | None, typer.Option(help="Only of this kind.")] = None,
    norad_id: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=2**31 - 1, help="Only of this object.")
    ] = None,
    verdict: Annotated[
        VerdictFilter | None, typer.Option(help="Only with this verdict, or with none yet.")
    ] = None,
    frame_id: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=2**31 - 1, help="Only of this frame.")
    ] = None,
    cone: Annotated[
        str | None,
        typer.Option(metavar="RA,DEC,RADIUS", help="Only tracks that touch it; ICRS degrees."),
    ] = None,
    rejected: Annotated[
        bool, typer.Option("--rejected", help="List the lines rejected as artefacts instead.")
    ] = False,
    limit: LimitOption = None,
    form: Annotated[
        DetectionFormat, typer.Option("--format", help="How to print the result.")
    ] = DetectionFormat.TABLE,
    file: OutputOption = None,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """List or export detections, newest first."""
    from ilmt_streaks.store.read import queries

    if form == DetectionFormat.FITS and not file and sys.stdout.isatty():
        raise SettingsError("FITS is binary: give --output FILE")
    span = _span(night, since, until, limit, form)
    filters = queries.Filters(
        min_snr=min_snr,
        flags=flag or (),
        correlation=correlation and correlation.value,
        norad_id=norad_id,
        verdict=verdict and verdict.value,
        frame_id=frame_id,
        cone=_cone(cone),
        rejected=rejected,
    )
    columns = _DETECTION_COLUMNS | ({"rejected": ""} if rejected else _JUDGEMENT_COLUMNS)
    settings = options.settings_from(config, database=database)
    with options.opened(settings) as store, written_to(file, store), store.read() as connection:
        rows = _abridged(queries.list_detections(connection, span, **filters), limit, form)
        if form in (DetectionFormat.TABLE, DetectionFormat.JSON):
            output.print_rows(rows, Format(form), columns, ())
        else:
            _export(rows, ExportFormat(form), settings.survey.station)


def _export(rows: Iterator[dict[str, Any]], form: ExportFormat, station: str) -> None:
    try:
        sys.stdout.buffer.write(export(rows, form, station=station))
    except ExportError as error:
        output.complain(error)
        raise typer.Exit(1) from None


def _cone(text: str | None) -> Cone | None:
    try:
        return None if text is None else Cone.parse(text)
    except ValueError as error:
        raise SettingsError(f"--cone: {error}") from None


@contextmanager
def written_to(file: Path | None, store: "Database") -> Iterator[None]:
    """Send stdout to the file, which is touched only once the whole result is there."""
    if file is None:
        yield
        return
    if store.file and file.exists() and file.samefile(store.file):
        raise SettingsError(f"--output {file} is the database")
    content = io.BytesIO()
    with redirect_stdout(io.TextIOWrapper(content, "utf-8", write_through=True)):
        yield
        try:
            file.write_bytes(content.getvalue())
        except OSError as error:
            raise SettingsError(f"cannot write {file}: {error.strerror}") from None


def status(
    form: options.FormatOption = Format.TABLE,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Say how the service is doing. Exits 1 when something needs an operator."""
    settings = options.settings_from(config, database=database)
    with options.opened(settings) as store, store.read() as connection:
        row = _status(connection, settings)
    if form == Format.TABLE:
        lines = [(key, value) for key, value in row.items() if key != "problems"]
        for key, value in lines + [("PROBLEM", problem) for problem in row["problems"]]:
            print(f"{key:<20}{'-' if value is None else printable(value)}")
    else:
        output.print_rows([row], form, {}, list(row))
    raise typer.Exit(0 if row["ok"] else 1)


def _status(connection: "Connection", settings: "Settings") -> dict[str, Any]:
    from ilmt_services import health
    from ilmt_streaks.store import heartbeat
    from ilmt_streaks.store.read import summary
    from ilmt_streaks.store.read.queries import plain

    beat = heartbeat.last_beat(connection)
    problems = health.all_problems(connection, settings.health)
    return {
        "ok": not problems,
        "daemon": health.daemon_state(beat),
        "heartbeat_utc": plain(beat and beat.heartbeat_utc),
        "last_arrival_utc": plain(summary.last_arrival(connection)),
        **summary.count_frames(connection),
        "detections": summary.count_detections(connection),
        "undelivered_alerts": sum(each.alerts for each in summary.undelivered(connection)),
        "problems": list(problems.values()),
    }


def _span(
    night: str | None, since: str | None, until: str | None, limit: int | None, form: str
) -> "Span":
    from ilmt_streaks.store.read.queries import Span

    return Span(
        night=parsed("--night", night, date.fromisoformat, "2026-01-22"),
        since=parsed("--since", since, _moment, "2026-01-22T18:30"),
        until=parsed("--until", until, _moment, "2026-01-22T18:30"),
        limit=limit or (_TABLE_ROWS + 1 if form == Format.TABLE else None),
    )


def _moment(text: str) -> datetime:
    from ilmt_streaks.store.db.columns import as_utc

    return as_utc(datetime.fromisoformat(text))


def parsed(flag: str, text: str | None, parse: Callable[[str], T], example: str) -> T | None:
    try:
        return None if text is None else parse(text.strip())
    except (ValueError, OverflowError):
        raise SettingsError(f"{flag}: {text!r} is not of the form {example}") from None


def _abridged(rows: Iterator[T], limit: int | None, form: str) -> Iterator[T]:
    """A table stops at a length that a person can read, and says so."""
    for number, row in enumerate(rows):
        if number < _TABLE_ROWS or limit or form != Format.TABLE:
            yield row
        else:
            print(f"Only the newest {_TABLE_ROWS}; give --limit for more.", file=sys.stderr)
