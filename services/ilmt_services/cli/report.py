"""`report` and `passes`: the statistics of a range of nights."""

import json
import sys
from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError
from ilmt_streaks.survey.report import summary

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from ilmt_services.settings import Settings

Section = Mapping[str, Any]
_NIGHT_COLUMNS = {
    "night": "",
    **dict.fromkeys(["frames", "failed"], "d"),
    "hours": ".2f",
    **dict.fromkeys(["orbital", "unknown", "meteor", "injected"], "d"),
    **dict.fromkeys(["half_limit_snr", "half_limit_snr_low", "half_limit_snr_high"], ".1f"),
}
_PASS_COLUMNS = {"utc": "", "norad_id": "d", "object_name": "", "range_km": ".0f"}
_PASS_COLUMNS |= {"well_inside": "", "seen": "", "magnitude": ".1f", "limit_magnitude": ".1f"}

FirstOption = Annotated[
    str | None, typer.Option("--from", metavar="NIGHT", help="The first night's date.")
]
LastOption = Annotated[
    str | None, typer.Option("--to", metavar="NIGHT", help="The last night's date, included.")
]


class ReportFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    HTML = "html"
    BUNDLE = "bundle"


class PassFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    ECSV = "ecsv"


@options.with_settings(options.DATABASE)
def report(
    settings: "Settings",
    first: FirstOption = None,
    last: LastOption = None,
    form: Annotated[
        ReportFormat, typer.Option("--format", help="A bundle is a folder of files for a paper.")
    ] = ReportFormat.TABLE,
    file: Annotated[
        Path | None,
        typer.Option("--output", metavar="PATH", help="The file, or the folder of a bundle."),
    ] = None,
) -> None:
    """Give the debris statistics. They are of all nights, unless a range is given."""
    start, stop = _nights(first, last)
    if form == ReportFormat.BUNDLE and file is None:
        raise SettingsError("a bundle is a folder of files: give --output DIR")
    with options.opened(settings) as store, store.read() as connection:
        from ilmt_streaks.survey.report.build import build_report

        content = build_report(connection, start, stop, settings.pipeline, settings.survey)
        if form == ReportFormat.BUNDLE and file:
            _write_bundle(connection, content, file)
            return
    with output.written_to(file, store):
        _print(content, form)


@options.with_settings(options.DATABASE)
def passes(
    settings: "Settings",
    night: Annotated[
        str | None, typer.Option("--night", metavar="DATE", help="Only the night of this date.")
    ] = None,
    first: FirstOption = None,
    last: LastOption = None,
    form: Annotated[
        PassFormat, typer.Option("--format", help="How to print the result.")
    ] = PassFormat.TABLE,
    file: options.OutputOption = None,
) -> None:
    """List the predicted sunlit passes of catalogued objects, seen or not."""
    from ilmt_streaks.survey.exports.tables import rows_as_ecsv
    from ilmt_streaks.survey.passes import FIELDS, PassList

    if night and (first or last):
        raise SettingsError("give either --night, or --from and --to")
    if night:
        options.parsed("--night", night, date.fromisoformat, "2026-01-22")
    start, stop = _nights(night or first, night or last)
    progress = partial(output.with_progress, doing="Predicting")
    with options.opened(settings) as store, store.read() as connection:
        listing = PassList.of_nights(connection, start, stop, settings.pipeline, progress)
        rows = list(listing)
        if not listing.frames:
            print(f"No passes can be predicted, as {listing.hindrance}.", file=sys.stderr)
    with output.written_to(file, store):
        if form == PassFormat.ECSV:
            sys.stdout.writelines(rows_as_ecsv(rows, "passes", FIELDS))
        else:
            output.print_rows(rows, Format(form.value), _PASS_COLUMNS, FIELDS)


def _nights(first: str | None, last: str | None) -> tuple[date | None, date | None]:
    start = options.parsed("--from", first, date.fromisoformat, "2026-01-22")
    stop = options.parsed("--to", last, date.fromisoformat, "2026-01-22")
    if start and stop and start > stop:
        raise SettingsError(f"--from {start} is after --to {stop}")
    return start, stop


def _write_bundle(connection: "Connection", content: Section, folder: Path) -> None:
    from ilmt_streaks.survey.report.bundle import write_bundle

    try:
        write_bundle(connection, content, folder)
    except OSError as error:
        raise SettingsError(f"cannot write {error.filename or folder}: {error.strerror}") from None
    print(*content["caveats"], f"The files are in {folder}.", sep="\n", file=sys.stderr)


def _print(content: Section, form: ReportFormat) -> None:
    if form == ReportFormat.HTML:
        from ilmt_streaks.survey.report.page import render_html

        sys.stdout.buffer.write(render_html(content).encode())
    elif form == ReportFormat.JSON:
        print(json.dumps(content, indent=2, allow_nan=False))
    else:
        _print_tables(content)


def _print_tables(content: Section) -> None:
    print(f"{content['station']} debris statistics, {summary.period(content)}\n")
    print(*content["caveats"], *content["findings"], "Brackets hold 95% intervals.\n", sep="\n")
    for name, text in summary.headlines(content).items():
        print(f"{name:<16}{text}")
    _print_words(summary.height_rows(content["population"]))
    _print_words(summary.rate_table(content["rates"]))
    print(summary.correction(content["rates"]))
    print(f"\n{summary.passes(content['passes'])}")
    if content["nights"]:
        print()
        output.print_table(content["nights"], _NIGHT_COLUMNS)
    print("\n--format html, json or bundle gives every bin, and how each figure was made.")


def _print_words(rows: Sequence[Mapping[str, str]]) -> None:
    if rows:
        print()
        output.print_table(rows, dict.fromkeys(rows[0], ""))
