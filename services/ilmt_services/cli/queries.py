"""`frames` and `detections`: the listings."""

import sys
from collections.abc import Iterator
from datetime import date, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError
from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.survey.exports import ExportError, ExportFormat, export

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.store.read.queries import Span

T = TypeVar("T")
_TABLE_ROWS = 200  # as many as a person scrolls through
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
    SKIPPED = "skipped"


class Kind(StrEnum):
    ORBITAL = "orbital"
    METEOR = "meteor"
    UNKNOWN = "unknown"


class Correlation(StrEnum):
    CORRELATED = "correlated"
    AMBIGUOUS = "ambiguous"
    UNCORRELATED = "uncorrelated"
    UNCHECKED = "unchecked"


class VerdictFilter(StrEnum):
    REAL = "real"
    METEOR = "meteor"
    ARTEFACT = "artefact"
    UNSURE = "unsure"
    NONE = "none"


DetectionFormat = StrEnum(  # type: ignore[misc]
    "DetectionFormat", [form.value for form in (Format.TABLE, Format.JSON, *ExportFormat)]
)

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
    typer.Option("--limit", metavar="N", min=1, max=options.MAX_INTEGER, help="Only the newest N."),
]


@options.with_settings(options.DATABASE)
def frames(
    settings: "Settings",
    night: NightOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    status: Annotated[FrameStatus | None, typer.Option(help="Only frames in this state.")] = None,
    limit: LimitOption = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """List frames, newest first."""
    from ilmt_streaks.store.db import views
    from ilmt_streaks.store.read import queries

    span = _span(night, since, until, limit, form)
    with options.opened(settings) as store, store.read() as connection:
        rows = queries.list_frames(connection, span, status=status and status.value)
        fields = views.FRAMES.selected_columns.keys()
        output.print_rows(_abridged(rows, limit, form), form, _FRAME_COLUMNS, fields)


@options.with_settings(options.DATABASE)
def detections(
    settings: "Settings",
    night: NightOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    min_snr: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="The least S/N.")
    ] = None,
    flag: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="Only with this flag; may be repeated.")
    ] = None,
    kind: Annotated[Kind | None, typer.Option(help="Only of this kind.")] = None,
    correlation: Annotated[Correlation | None, typer.Option(help="Only with this outcome.")] = None,
    norad_id: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=options.MAX_INTEGER, help="Only of this object."),
    ] = None,
    verdict: Annotated[
        VerdictFilter | None, typer.Option(help="Only with this verdict, or with none yet.")
    ] = None,
    frame_id: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=options.MAX_INTEGER, help="Only of this frame."),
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
    ] = DetectionFormat["table"],
    file: options.OutputOption = None,
) -> None:
    """List or export detections, newest first."""
    from ilmt_streaks.store.read import queries

    if form.value == ExportFormat.FITS and not file and sys.stdout.isatty():
        raise SettingsError("FITS is binary: give --output FILE")
    span = _span(night, since, until, limit, form)
    filters = queries.Filters(
        min_snr=min_snr,
        flags=flag or (),
        kind=kind and kind.value,
        correlation=correlation and correlation.value,
        norad_id=norad_id,
        verdict=verdict and verdict.value,
        frame_id=frame_id,
        cone=_cone(cone),
        rejected=rejected,
    )
    columns = _DETECTION_COLUMNS | ({"rejected": ""} if rejected else _JUDGEMENT_COLUMNS)
    with (
        options.opened(settings) as store,
        output.written_to(file, store),
        store.read() as connection,
    ):
        rows = _abridged(queries.list_detections(connection, span, **filters), limit, form)
        if form.value in (Format.TABLE, Format.JSON):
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


def _span(
    night: str | None, since: str | None, until: str | None, limit: int | None, form: str
) -> "Span":
    from ilmt_streaks.store.read.queries import Span

    return Span(
        night=options.parsed("--night", night, date.fromisoformat, "2026-01-22"),
        since=options.parsed("--since", since, _moment, "2026-01-22T18:30"),
        until=options.parsed("--until", until, _moment, "2026-01-22T18:30"),
        limit=limit or (_TABLE_ROWS + 1 if form == Format.TABLE else None),
    )


def _moment(text: str) -> datetime:
    from ilmt_streaks.store.db.columns import as_utc

    return as_utc(datetime.fromisoformat(text))


def _abridged(rows: Iterator[T], limit: int | None, form: str) -> Iterator[T]:
    """A table stops at a length that a person can read, and says so."""
    for number, row in enumerate(rows):
        if number < _TABLE_ROWS or limit or form != Format.TABLE:
            yield row
        else:
            print(f"Only the newest {_TABLE_ROWS}; give --limit for more.", file=sys.stderr)
