"""A report's figures. No text from outside goes into them."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from ilmt_streaks.survey.mixture import Mixture

Bins = Sequence[Mapping[str, Any]]
_BLUE, _PALE, _RED, _GREY = "#27598c", "#a9c4de", "#b5442e", "#6b7580"
_SIZE_IN, _WIDE_IN = (3.7, 2.7), (11.4, 2.3)
_HALF_TURN = range(0, 181, 45)


def _draw_shares(axes: Axes, bins: Bins) -> None:
    _draw_points(axes, bins)
    axes.set(ylim=(-0.03, 1.03), ylabel="Found")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_counts(axes: Axes, bins: Bins) -> None:
    start, stop, count = _columns(bins, "from", "to", "count")
    style: dict[str, Any] = {"align": "edge", "edgecolor": "white", "linewidth": 0.5}
    axes.bar(start, count, stop - start, color=_BLUE, **style)
    if any(assumed := [each.get("assumed_height", 0) for each in bins]):
        axes.bar(start, assumed, stop - start, color=_PALE, label="height not measured", **style)
    axes.set(ylabel="Passages", ylim=(0, 1.2 * count.max() or 1))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def _draw_hourly(axes: Axes, bins: Bins) -> None:
    rates = []
    for each in filter(lambda each: each["hours"], bins):
        count = np.array([each["count"]], float)
        ends = Mixture(count, count).interval()
        rates.append({**each, **{end: value / each["hours"] for end, value in ends.items()}})
    _draw_points(axes, rates)
    axes.set(ylabel="Passages per hour", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))


def _draw_hours(axes: Axes, bins: Bins) -> None:
    start, stop, hours = _columns(bins, "from", "to", "hours")
    axes.bar(start, hours, stop - start, color=_BLUE, align="edge", edgecolor="white", lw=0.5)
    axes.set(ylabel="Hours")
    axes.xaxis.set_major_locator(MaxNLocator(5))


def _draw_cumulative(axes: Axes, rows: Bins) -> None:
    points = [{**row, "from": row["magnitude"], "to": row["magnitude"]} for row in rows]
    _draw_points(axes, _intervals(points, "per_hour"))
    axes.set(ylabel="Brighter passages per hour", ylim=(0, None))


def _draw_objects(axes: Axes, bins: Bins) -> None:
    _draw_points(axes, _intervals(bins, "objects"), label="all")
    if uncatalogued := _intervals(bins, "uncatalogued"):
        _draw_points(axes, uncatalogued, color=_RED, mfc="white", label="not catalogued")
    axes.set(ylabel="Objects in orbit", ylim=(0, None))


def _draw_logarithm(axes: Axes, bins: Bins, key: str, label: str) -> None:
    _draw_points(axes, _intervals(bins, key))
    axes.set(ylabel=label, yscale="log")
    axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_rates(axes: Axes, bins: Bins) -> None:
    _draw_points(axes, _intervals(bins, "per_hour"))
    axes.set(ylabel="Passages per sunlit hour", ylim=(0, None))


@dataclass(frozen=True)
class _Plot:
    """A figure of one list of bins, which is `report[section][key]`."""

    section: str
    key: str
    label: str
    draw: Callable[[Axes, Bins], None]
    logarithmic: bool = False
    ticks: Sequence[int] = ()


def _by_height(draw: Callable[[Axes, Bins], None]) -> _Plot:
    return _Plot("population", "by_height", "Height (km)", draw, logarithmic=True)


_objects = partial(_Plot, "population", draw=_draw_objects)
_shares = partial(_Plot, "completeness", draw=_draw_shares)
_counts = partial(_Plot, "distributions", draw=_draw_counts)
_PLOTS = {
    "rate_by_height": _by_height(_draw_rates),
    "density_by_height": _by_height(
        partial(_draw_logarithm, key="density_per_km3", label="Objects per km³")
    ),
    "flux_by_height": _by_height(
        partial(_draw_logarithm, key="flux_per_m2_year", label="Flux (per m² and year)")
    ),
    "population_by_height": _by_height(_draw_objects),
    "population_by_inclination": _objects("by_inclination", "Inclination (deg)"),
    "population_by_magnitude": _objects("by_magnitude", "Magnitude at 1000 km"),
    "population_by_size": _objects("by_size", "Diameter (m)", logarithmic=True),
    "completeness_by_snr": _shares("by_snr", "Injected S/N", logarithmic=True),
    "completeness_by_angle": _shares("by_angle_deg", "Angle to the rows (deg)", ticks=_HALF_TURN),
    "completeness_by_width": _shares("by_defocus_fwhm", "Defocus (stellar FWHM)"),
    "passages_by_snr": _counts("snr", "Measured S/N", logarithmic=True),
    "passages_by_magnitude": _counts("magnitude", "Magnitude"),
    "passages_by_size": _counts("size_m", "Diameter (m)", logarithmic=True),
    "passages_by_direction": _counts(
        "position_angle_deg", "Position angle (deg)", ticks=_HALF_TURN
    ),
    "passages_by_inclination": _counts("inclination_deg", "Inclination (deg)", ticks=_HALF_TURN),
    "passages_by_time": _counts("hours_from_midnight", "Hours from midnight", draw=_draw_hourly),
    "hours_by_extinction": _Plot("photometry", "hours_by_extinction", "Extinction", _draw_hours),
    "hours_by_limit": _Plot("photometry", "hours_by_limit", "Limiting magnitude", _draw_hours),
    "rate_by_magnitude": _Plot("photometry", "brighter_than", "Magnitude", _draw_cumulative),
}
NAMES = (*_PLOTS, "height_against_inclination", "nights")
"""All the figures that a report can have."""


def draw_figures(report: Mapping[str, Any], form: Literal["svg", "pdf"]) -> dict[str, bytes]:
    """Return the file of each figure by its name. One without data is left out."""
    limits = {
        "completeness_by_snr": report["completeness"]["half_limit_snr"],
        "passages_by_snr": report["rates"]["limit_snr"],
    }
    figures = {
        name: _binned(plot, report[plot.section][plot.key], limits.get(name))
        for name, plot in _PLOTS.items()
        if _has_data(report[plot.section][plot.key])
    }
    if any(report["orbits"].values()):
        figures["height_against_inclination"] = _orbits(report["orbits"])
    # Outside the period lie only frames without a date, which would stretch the axis.
    first, last = report["from"], report["to"]
    nights = [row for row in report["nights"] if first and last and first <= row["night"] <= last]
    if len(nights) > 1:
        figures["nights"] = _night_by_night(nights)
    return {name: _file(figure, form) for name, figure in figures.items()}


def _has_data(bins: Bins) -> bool:
    """Return whether there is a bin, other than one of too few passages for a population."""
    return any(each.get("objects", True) for each in bins)


def _binned(plot: _Plot, bins: Bins, limit_snr: float | None) -> Figure:
    figure, axes = _one_panel(plot.label)
    if plot.logarithmic:
        axes.set_xscale("log")
        decades = np.log10(bins[-1]["to"] / bins[0]["from"])
        if decades < 3:  # With more, only powers of ten have room.
            axes.xaxis.set_major_locator(LogLocator(subs=(1,) if decades > 2 else (1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    if plot.ticks:
        axes.set_xticks(plot.ticks)
    plot.draw(axes, bins)
    if limit_snr:
        axes.axvline(limit_snr, color=_RED, linestyle="--", lw=1)
        above = axes.get_xaxis_transform()
        axes.text(limit_snr, 1.01, f"limit {limit_snr:g}", c=_RED, ha="center", transform=above)
    if axes.get_legend_handles_labels()[0]:
        _add_legend(axes)
    return figure


def _orbits(orbits: Mapping[str, Any]) -> Figure:
    figure, axes = _one_panel("Inclination (deg)")
    size = 5 if sum(map(len, orbits.values())) < 100 else 2
    for source, label, marker, colour in (
        ("at_least", "at least", "2", _GREY),
        ("catalogued", "from its orbit", "o", _BLUE),
        ("measured", "measured", "s", _RED),
    ):
        if orbits[source]:
            points = np.transpose(orbits[source])
            axes.plot(
                *points, marker, c=colour, ms=size + 2 * (marker == "2"), mew=0.5, label=label
            )
    axes.set(xlim=(0, 180), xticks=range(0, 181, 30), yscale="log", ylabel="Height (km)")
    axes.set_ylim(min(axes.get_ylim()[0], 200), max(axes.get_ylim()[1], 40_000))
    axes.yaxis.set_major_formatter("{x:g}")
    _add_legend(axes)
    return figure


def _add_legend(axes: Axes) -> None:
    """Put the legend above the panel, where it hides no point."""
    above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 0.97), "ncols": 3}
    axes.legend(frameon=False, fontsize="small", handletextpad=0.2, columnspacing=0.6, **above)


def _intervals(bins: Bins, key: str) -> Bins:
    return [{**each, **each[key]} for each in bins if each[key]]


def _draw_points(axes: Axes, bins: Bins, **style: Any) -> None:
    start, stop, value, low, high = _columns(bins, "from", "to", "value", "low", "high")
    middle = np.sqrt(start * stop) if axes.get_xscale() == "log" else (start + stop) / 2
    style = {"fmt": "o", "ms": 4, "lw": 1, "color": _BLUE, **style}
    axes.errorbar(
        middle, value, [value - low, high - value], [middle - start, stop - middle], **style
    )


def _night_by_night(nights: Bins) -> Figure:
    figure = Figure(figsize=_WIDE_IN)
    figure.subplots_adjust(left=0.06, right=0.985, bottom=0.2, top=0.95, wspace=0.25)
    days: Any = [date.fromisoformat(night["night"]) for night in nights]
    labels = {"hours": "Clear hours", "orbital": "Passages", "half_limit_snr": "50% limit (S/N)"}
    for axes, name in zip(figure.subplots(1, 3, sharex=True), labels, strict=True):
        _tidy(axes).plot(days, *_columns(nights, name), "o", ms=4 if len(days) < 60 else 2, c=_BLUE)
        if name == "half_limit_snr":
            low, high = _columns(nights, f"{name}_low", f"{name}_high")
            axes.vlines(days, low, high, color=_PALE, zorder=1)
        axes.set(ylabel=labels[name], ylim=(0, 1.15 * axes.get_ylim()[1]))
    _mark_dates(axes, days[-1] - days[0])
    return figure


def _mark_dates(axes: Axes, span: timedelta) -> None:
    untyped: Any = dates
    if span < timedelta(days=30):  # The automatic ticks would fall between the nights.
        axes.xaxis.set_major_locator(untyped.DayLocator(interval=span.days // 5 + 1))
        axes.xaxis.set_major_formatter(untyped.DateFormatter("%d %b"))
    else:
        axes.xaxis.set_major_locator(locator := untyped.AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(untyped.ConciseDateFormatter(locator))


def _columns(bins: Bins, *names: str) -> Any:
    return np.array([[each[name] for each in bins] for name in names], dtype=float)


def _one_panel(label: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=_SIZE_IN)
    figure.subplots_adjust(left=0.22, right=0.94, bottom=0.18, top=0.91)
    return figure, _tidy(figure.add_subplot(xlabel=label))


def _tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e4e7ea", linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def _file(figure: Figure, form: Literal["svg", "pdf"]) -> bytes:
    file = io.BytesIO()
    undated = {"Date" if form == "svg" else "CreationDate": None}
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # Journals refuse Type 3 fonts.
        figure.savefig(file, format=form, metadata=undated)
    return file.getvalue()
