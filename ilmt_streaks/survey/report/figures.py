"""A report's figures, as SVG. No text from outside goes into them."""

import io
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from ilmt_streaks.survey.mixture import Mixture

Bins = Sequence[Mapping[str, Any]]
_BLUE, _PALE, _RED = "#27598c", "#a9c4de", "#b5442e"
_SIZE_IN, _WIDE_IN = (3.7, 2.7), (11.4, 2.3)
_COMPLETENESS = {
    "by_snr": "Injected S/N",
    "by_angle_deg": "Angle to the rows (deg)",
    "by_defocus_fwhm": "Defocus (stellar FWHM)",
}
_HISTOGRAMS = {
    "snr": "Measured S/N",
    "magnitude": "Magnitude",
    "size_m": "Diameter (m)",
    "position_angle_deg": "Position angle (deg)",
    "inclination_deg": "Inclination, or 180° less it (deg)",
}
_HOURS = {"hours_by_extinction": "Extinction (mag)", "hours_by_limit": "Limiting magnitude"}
_LOGARITHMIC = ("by_snr", "snr", "size_m")
_TICKS = {"by_angle_deg": range(0, 181, 45), "position_angle_deg": range(0, 181, 45)}


def draw_figures(report: Mapping[str, Any]) -> dict[str, bytes]:
    """By the name of their data in the report. One without data is left out."""
    completeness, distributions = report["completeness"], report["distributions"]
    limits = {"by_snr": completeness["half_limit_snr"], "snr": report["rates"]["limit_snr"]}
    figures = {}
    for labels, data, draw in (
        (_COMPLETENESS, completeness, _draw_shares),
        (_HISTOGRAMS, distributions, _draw_counts),
        ({"hours_from_midnight": "Hours from local midnight"}, distributions, _draw_hourly),
        (_HOURS, report["photometry"], _draw_hours),
        ({"brighter_than": "Magnitude"}, report["photometry"], _draw_cumulative),
    ):
        for name in filter(data.get, labels):
            figures[name] = _binned(name, labels[name], data[name], draw, limits.get(name))
    # Outside the period lie only frames without a date, which would stretch the axis.
    first, last = report["from"], report["to"]
    nights = [row for row in report["nights"] if first and last and first <= row["night"] <= last]
    if len(nights) > 1:
        figures["nights"] = _night_by_night(nights)
    return figures


def _binned(
    name: str, label: str, bins: Bins, draw: Callable[[Axes, Bins], None], limit_snr: float | None
) -> bytes:
    figure = Figure(figsize=_SIZE_IN)
    figure.subplots_adjust(left=0.22, right=0.97, bottom=0.18, top=0.92)
    axes = _tidy(figure.add_subplot(xlabel=label))
    if name in _LOGARITHMIC:
        axes.set_xscale("log")
        wide = bins[-1]["to"] > 100 * bins[0]["from"]
        axes.xaxis.set_major_locator(LogLocator(subs=(1,) if wide else (1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    if name in _TICKS:
        axes.set_xticks(_TICKS[name])
    draw(axes, bins)
    if limit_snr:
        axes.axvline(limit_snr, color=_RED, linestyle="--", lw=1)
        above = axes.get_xaxis_transform()
        axes.text(limit_snr, 1.01, f"limit {limit_snr:g}", c=_RED, ha="center", transform=above)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize="small")
    return _svg(figure)


def _draw_shares(axes: Axes, bins: Bins) -> None:
    _draw_points(axes, bins)
    axes.set(ylim=(-0.03, 1.03), ylabel="Found")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _draw_counts(axes: Axes, bins: Bins) -> None:
    start, stop, count = _columns(bins, "from", "to", "count")
    style: dict[str, Any] = {"align": "edge", "edgecolor": "white", "linewidth": 0.5}
    axes.bar(start, count, stop - start, color=_BLUE, **style)
    if any(assumed := [each.get("assumed_height", 0) for each in bins]):
        axes.bar(start, assumed, stop - start, color=_PALE, label="height assumed", **style)
    axes.set(ylabel="Orbital objects", ylim=(0, 1.2 * count.max()))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


def _draw_hourly(axes: Axes, bins: Bins) -> None:
    rates = [
        {**each, **{end: value / each["hours"] for end, value in interval.items()}}
        for each in bins
        if each["hours"]
        for count in [np.array([each["count"]], float)]
        for interval in [Mixture(count, count).interval()]
    ]
    _draw_points(axes, rates)
    axes.set(ylabel="Orbital objects per hour", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))


def _draw_hours(axes: Axes, bins: Bins) -> None:
    start, stop, hours = _columns(bins, "from", "to", "hours")
    axes.bar(start, hours, stop - start, color=_BLUE, align="edge", edgecolor="white", lw=0.5)
    axes.set(ylabel="Hours")
    axes.xaxis.set_major_locator(MaxNLocator(5))


def _draw_cumulative(axes: Axes, rows: Bins) -> None:
    rates = [
        {"from": row["magnitude"], "to": row["magnitude"], **row["per_hour"]}
        for row in rows
        if row["per_hour"]
    ]
    if rates:
        _draw_points(axes, rates)
    axes.set(ylabel="Brighter objects per hour", ylim=(0, None))


def _draw_points(axes: Axes, bins: Bins) -> None:
    start, stop, value, low, high = _columns(bins, "from", "to", "value", "low", "high")
    middle = np.sqrt(start * stop) if axes.get_xscale() == "log" else (start + stop) / 2
    bars = {"xerr": [middle - start, stop - middle], "yerr": [value - low, high - value]}
    axes.errorbar(middle, value, **bars, fmt="o", ms=4, lw=1, color=_BLUE)  # type: ignore[arg-type]


def _night_by_night(nights: Bins) -> bytes:
    figure = Figure(figsize=_WIDE_IN)
    figure.subplots_adjust(left=0.06, right=0.985, bottom=0.2, top=0.95, wspace=0.25)
    days: Any = [date.fromisoformat(night["night"]) for night in nights]
    labels = {
        "hours": "Clear hours",
        "orbital": "Orbital objects",
        "half_limit_snr": "50% limit (S/N)",
    }
    for axes, name in zip(figure.subplots(1, 3, sharex=True), labels, strict=True):
        _tidy(axes).plot(days, *_columns(nights, name), "o", ms=4 if len(days) < 60 else 2, c=_BLUE)
        if name == "half_limit_snr":
            axes.vlines(
                days, *_columns(nights, f"{name}_low", f"{name}_high"), color=_PALE, zorder=1
            )
        axes.set(ylabel=labels[name], ylim=(0, 1.15 * axes.get_ylim()[1]))
    _mark_dates(axes, days[-1] - days[0])
    return _svg(figure)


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


def _tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e4e7ea", linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def _svg(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="svg", metadata={"Date": None})
    return file.getvalue()
