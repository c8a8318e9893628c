"""The geometry of what the templates draw as SVG: scatter charts, and marks on a preview."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

WIDTH, HEIGHT = 480, 220
LEFT, RIGHT, TOP, BOTTOM = 52, 462, 10, 194


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    err: float = 0.0


@dataclass(frozen=True)
class Chart:
    """A chart's points and ticks, in the picture's own pixels."""

    points: list[Point]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    limit_y: float | None


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float
    stop: float

    def at(self, value: float) -> float:
        share = (value - self.low) / (self.high - self.low)
        return round(self.start + share * (self.stop - self.start), 1)

    def ticks(self, label: Callable[[float], str]) -> list[tuple[float, str]]:
        least = (self.high - self.low) / 5
        decade = 10 ** math.floor(math.log10(least))
        step = next(each * decade for each in (1, 2, 5, 10) if each * decade >= least)
        numbers = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(self.at(number * step), label(number * step)) for number in numbers]


def scatter(
    points: Sequence[Point],
    x_label: Callable[[float], str] = "{:g}".format,
    *,
    limit: float | None = None,
) -> Chart | None:
    """Lay out a chart, if there are points. Its y axis includes 0 and the `limit`."""
    if not points:
        return None
    xs = [point.x for point in points]
    ys = [0, limit or 0, *(point.y + side * point.err for point in points for side in (-1, 1))]
    margin = (max(xs) - min(xs)) * 0.04 or 0.5
    x = _Axis(min(xs) - margin, max(xs) + margin, LEFT, RIGHT)
    y = _Axis(min(ys), max(ys) + ((max(ys) - min(ys)) * 0.1 or 1), BOTTOM, TOP)
    return Chart(
        [Point(x.at(p.x), y.at(p.y), round(y.at(0) - y.at(p.err), 1)) for p in points],
        x.ticks(x_label),
        y.ticks("{:g}".format),
        None if limit is None else y.at(limit),
    )


def flanks(line: Mapping[str, Any], shape: Sequence[int]) -> str:
    """Return an SVG path along each side of a track, in the frame's pixels."""
    ends = complex(line["x0"], line["y0"]), complex(line["x1"], line["y1"])
    across = 1j * (ends[1] - ends[0]) / line["length_px"]
    # A quadratic Bezier curve goes half of the way to its control point.
    control = sum(ends) / 2 + 2 * (line["bow_px"] or 0) * across
    aside = across * max(2 * (line["fwhm_px"] or 0), min(shape) / 60)
    return " ".join(
        f"{command}{point.real:.1f},{point.imag:.1f}"
        for shift in (-aside, aside)
        for command, point in (
            ("M", ends[0] + shift),
            ("Q", control + shift),
            ("", ends[1] + shift),
        )
    )
