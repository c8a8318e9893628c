"""The files for a paper: a report's tables as ECSV, its figures as PDF, and its provenance."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from ilmt_streaks.store.read.census import Nights
from ilmt_streaks.store.read.queries import Span, detection_batches, list_frames
from ilmt_streaks.survey.counted import tally_of
from ilmt_streaks.survey.exports.fields import descriptions
from ilmt_streaks.survey.exports.tables import as_ecsv, rows_as_ecsv
from ilmt_streaks.survey.report import figures, summary
from ilmt_streaks.survey.report.page import render_html

Row = Mapping[str, Any]

# By the file's name: the report's section and key, and the name and unit of what is binned.
_BINNED = {
    "population_by_height": ("population", "by_height", "height", "km"),
    "population_by_inclination": ("population", "by_inclination", "inclination", "deg"),
    "population_by_magnitude": ("population", "by_magnitude", "magnitude at 1000 km", "mag"),
    "population_by_size": ("population", "by_size", "diameter", "m"),
    "completeness_by_snr": ("completeness", "by_snr", "injected S/N", None),
    "completeness_by_angle": ("completeness", "by_angle_deg", "angle to the rows", "deg"),
    "completeness_by_width": ("completeness", "by_defocus_fwhm", "defocus in stellar FWHM", None),
    "passages_by_snr": ("distributions", "snr", "S/N", None),
    "passages_by_magnitude": ("distributions", "magnitude", "magnitude", "mag"),
    "passages_by_size": ("distributions", "size_m", "diameter", "m"),
    "passages_by_direction": ("distributions", "position_angle_deg", "position angle", "deg"),
    "passages_by_inclination": ("distributions", "inclination_deg", "inclination", "deg"),
    "passages_by_time": ("distributions", "hours_from_midnight", "time from local midnight", "h"),
    "hours_by_extinction": ("photometry", "hours_by_extinction", "extinction", "mag"),
    "hours_by_limit": ("photometry", "hours_by_limit", "limiting magnitude", "mag"),
}
_INTERVALS = (
    *("objects", "catalogued", "uncatalogued", "density_per_km3", "flux_per_m2_year"),
    *summary.RATE_UNITS,
)


def write_bundle(connection: Connection, report: Row, folder: Path) -> None:
    """Write the files of a report that was built on this connection. Raises `OSError`.

    The folder is made if need be. What an earlier bundle left in it is replaced or removed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "provenance.json").unlink(missing_ok=True)  # It is there only if all else is.
    for name, lines in _tables(connection, report):
        path = folder / f"{name}.ecsv"
        path.unlink(missing_ok=True)
        if lines is not None:
            with path.open("w", encoding="utf-8") as file:
                file.writelines(lines)
    drawn = figures.draw_figures(report, "pdf")
    for name in figures.NAMES:
        (folder / f"{name}.pdf").unlink(missing_ok=True)
        if name in drawn:
            (folder / f"{name}.pdf").write_bytes(drawn[name])
    (folder / "report.html").write_text(render_html(report), encoding="utf-8")
    period = {name: report[name] for name in ("station", "from", "to", "created_utc")}
    for name, content in (("report", report), ("provenance", period | report["provenance"])):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=2, allow_nan=False) + "\n")


def _tables(connection: Connection, report: Row) -> Iterator[tuple[str, Iterable[str] | None]]:
    """Yield the name and the text of each table; the text is None if there are no bins."""
    nights = [date.fromisoformat(row["night"]) for row in report["nights"]]
    period = Nights(min(nights, default=date.max), max(nights, default=date.min))
    ids = tally_of(connection, period).passages["id"].astype(int).tolist()
    yield "passages", as_ecsv(detection_batches(connection, Span(sort="oldest"), ids=ids))
    spans = (Span(night=night, sort="oldest") for night in nights)
    frames = (row for span in spans for row in list_frames(connection, span))
    yield "frames", rows_as_ecsv(frames, "frames", descriptions("frames"))
    yield "nights", rows_as_ecsv(report["nights"], "nights", descriptions("nights"))
    unseen = report["passes"]["unseen"]
    yield (
        "unseen_passes",
        rows_as_ecsv(unseen, "passes", descriptions("passes")) if unseen else None,
    )
    rates = [{"rate": name, **row} for name, row in summary.rate_rows(report["rates"]).items()]
    yield "rates", _results(rates)
    yield "rate_by_magnitude", _results(report["photometry"]["brighter_than"])
    for name, (section, key, quantity, unit) in _BINNED.items():
        edges = {
            "from": (unit, f"The lowest {quantity} in the bin."),
            "to": (unit, f"The {quantity} at which the next bin begins."),
        }
        yield name, _results(report[section][key], edges)


def _results(
    rows: Sequence[Row], edges: Mapping[str, tuple[str | None, str]] | None = None
) -> Iterable[str] | None:
    flat = [dict(_cells(row)) for row in rows]
    return rows_as_ecsv(flat, "results", flat[0], edges) if flat else None


def _cells(row: Row) -> Iterator[tuple[str, Any]]:
    """Yield a row's names and values, with three for each interval."""
    for name, value in row.items():
        if name in _INTERVALS or isinstance(value, Mapping):
            for end, suffix in (("value", ""), ("low", "_low"), ("high", "_high")):
                yield name + suffix, value[end] if value else None
        else:
            yield name, value
