"""`report`."""

import json
import sys
from collections.abc import Mapping
from datetime import date
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.errors import SettingsError
from ilmt_streaks.survey.report import summary

if TYPE_CHECKING:
    from ilmt_services.settings import Settings

_NIGHT_COLUMNS = {
    "night": "",
    **dict.fromkeys(["frames", "failed"], "d"),
    "hours": ".2f",
    **dict.fromkeys(["orbital", "unknown", "meteor", "injected"], "d"),
    **dict.fromkeys(["half_limit_snr", "half_limit_snr_low", "half_limit_snr_high"], ".1f"),
}
_PASS_COLUMNS = {"utc": "", "norad_id": "d", "object_name": "", "range_km": ".0f"}


class ReportFormat(StrEnum):
    TABLE = "table"
    JSON = "json"
    HTML = "html"


@options.with_settings(options.DATABASE)
def report(
    settings: "Settings",
    first: Annotated[
        str | None, typer.Option("--from", metavar="NIGHT", help="The first night's date.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="NIGHT", help="The last night's date, included.")
    ] = None,
    form: Annotated[
        ReportFormat, typer.Option("--format", help="How to print the result.")
    ] = ReportFormat.TABLE,
    file: options.OutputOption = None,
) -> None:
    """Give the debris statistics. They are of all nights, unless a range is given."""
    start = options.parsed("--from", first, date.fromisoformat, "2026-01-22")
    stop = options.parsed("--to", last, date.fromisoformat, "2026-01-22")
    if start and stop and start > stop:
        raise SettingsError(f"--from {start} is after --to {stop}")
    with options.opened(settings) as store, store.read() as connection:
        from ilmt_streaks.survey.report.build import build_report

        content = build_report(connection, start, stop, settings.pipeline, settings.survey)
    with output.written_to(file, store):
        _print(content, form)


def _print(content: Mapping[str, Any], form: ReportFormat) -> None:
    if form == ReportFormat.HTML:
        from ilmt_streaks.survey.report.page import render_html

        sys.stdout.buffer.write(render_html(content).encode())
    elif form == ReportFormat.JSON:
        print(json.dumps(content, indent=2, allow_nan=False))
    else:
        _print_tables(content)


def _print_tables(content: Mapping[str, Any]) -> None:
    print(f"{content['station']} debris statistics, {summary.period(content)}\n")
    for caveat in summary.caveats(content):
        print(caveat)
    for name, text in summary.headlines(content).items():
        print(f"{name:<16}{text}")
    _print_rates(content["rates"])
    _print_by_magnitude(content["photometry"]["brighter_than"])
    print(f"\n{summary.passes(content['passes'])}")
    if unseen := content["passes"]["unseen"]:
        output.print_table(unseen, _PASS_COLUMNS)
    if content["nights"]:
        print()
        output.print_table(content["nights"], _NIGHT_COLUMNS)
    print()
    for name, bins in content["distributions"].items():
        if filled := [each for each in bins if each["count"]]:
            counts = map(_bin, filled)
            print(f"{name:<21}{'; '.join(counts)}")
    print("--format html or json adds completeness by bin, and how each figure was made.")


def _bin(each: Mapping[str, Any]) -> str:
    return f"{summary.number(each['from'])} to {summary.number(each['to'])}: {each['count']:g}"


def _print_by_magnitude(rates: list[dict[str, Any]]) -> None:
    rows = [
        {"brighter than": row["magnitude"], "hours": row["hours"], "tracks": row["count"]["value"]}
        | {"per hour": summary.interval(row["per_hour"])}
        for row in rates
    ]
    if rows:
        print()
        output.print_table(
            rows, {"brighter than": ".1f", "hours": ".2f", "tracks": ".1f", "per hour": ""}
        )


def _print_rates(rates: Mapping[str, Any]) -> None:
    rows = [
        {"rate (95% interval)": name, "tracks": summary.number(row["count"]["value"])}
        | {unit: summary.interval(row[unit]) for unit in summary.RATE_UNITS}
        for name, row in summary.rate_rows(rates).items()
    ]
    print()
    output.print_table(rows, dict.fromkeys(rows[0], ""))
    print(summary.correction(rates))
