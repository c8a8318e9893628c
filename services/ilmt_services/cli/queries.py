"""`frames` and `detections`: the listings."""

import math
import sys
from collections.abc import Iterable
from datetime import date, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError
from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.survey.exports import ExportError, ExportFormat, export

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from ilmt_services.settings import Settings
    from ilmt_streaks.store.read.queries import Filters, Span
    from ilmt_streaks.survey.settings import SurveySettings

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
    ORBITAL = "orbital"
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


@options.with_settings(options.DATABASE)
def frames(
    settings: "Settings",
    night: NightOption = None,
    since: SinceOption = None,
    until: UntilOption = None,
    status: Annotated[FrameStatus | None, typer.Option(help="Only frames in this state.")] = None,
    limit: options.LimitOption = None,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """List frames, newest first."""
    from ilmt_streaks.store.db import views
    from ilmt_streaks.store.read import queries

    span = _span(night, since, until, limit, form)
    with options.opened(settings) as store, store.read() as connection:
        rows = queries.list_frames(connection, span, status=status and status.value)
        fields = views.FRAMES.selected_columns.keys()
        output.print_rows(output.abridged(rows, limit, form), form, _FRAME_COLUMNS, fields)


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
        typer.Option(metavar="RA,DEC,RADIUS", help="Only tracks that touch it; ICRS."),
    ] = None,
    rejected: Annotated[
        bool, typer.Option("--rejected", help="List the lines rejected as artefacts instead.")
    ] = False,
    passage_id: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=options.MAX_INTEGER, help="Only of this passage."),
    ] = None,
    counted: Annotated[
        bool, typer.Option("--counted", help="Only what the rate counts: one for each passage.")
    ] = False,
    limit: options.LimitOption = None,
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
        flags=_flags(flag or ()),
        kind=kind and kind.value,
        correlation=correlation and correlation.value,
        norad_id=norad_id,
        verdict=verdict and verdict.value,
        frame_id=frame_id,
        passage_id=passage_id,
        cone=_cone(cone),
        rejected=rejected,
    )
    columns = _DETECTION_COLUMNS | ({"rejected": ""} if rejected else _JUDGEMENT_COLUMNS)
    with (
        options.opened(settings) as store,
        output.written_to(file, store),
        store.read() as connection,
    ):
        if counted:
            from ilmt_streaks.survey.counted import counted_ids

            filters["ids"] = counted_ids(connection, span.night)
        if form.value == Format.TABLE:
            rows = queries.list_detections(connection, span, **filters)
            output.print_table(output.abridged(rows, limit, form), columns)
        else:
            _export(connection, span, filters, form.value, settings.survey)


def _export(
    connection: "Connection", span: "Span", filters: "Filters", form: Any, survey: "SurveySettings"
) -> None:
    from ilmt_streaks.store.read import queries
    from ilmt_streaks.store.read.batches import BATCH_ROWS, Batch

    batches: Iterable[Batch] = queries.detection_batches(connection, span, **filters)
    # Counting takes time, and a bar would run through rows that go to the same terminal.
    if sys.stderr.isatty() and not sys.stdout.isatty():
        total = queries.count_detections(connection, span, **filters)
        count = math.ceil(min(total, span.limit or total) / BATCH_ROWS)
        batches = output.with_progress(batches, "Exporting", count)
    if form == ExportFormat.SCORE and not (survey.observer_email and survey.observer_orcids):
        print("SCORE needs survey.observer_email and survey.observer_orcids.", file=sys.stderr)
    try:
        export(batches, form, sys.stdout.buffer, survey=survey, connection=connection)
    except ExportError as error:
        output.complain(error)
        raise typer.Exit(1) from None


def _flags(words: Iterable[str]) -> list[str]:
    from ilmt_streaks.detection.flags import known_flag

    try:
        return [known_flag(word) for word in words]
    except ValueError as error:
        raise SettingsError(f"--flag: {error}") from None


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
        limit=output.most_rows(limit, form),
    )


def _moment(text: str) -> datetime:
    from ilmt_streaks.store.db.columns import as_utc

    return as_utc(datetime.fromisoformat(text))
