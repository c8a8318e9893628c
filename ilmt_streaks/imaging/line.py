"""The geometry of a track: a chord, a bow and a width, in the pixels of the original image."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA, Vector
from ilmt_streaks.imaging.vectors import spaced

OUTLINE_VERTICES = 17  # on each side of a line that does not wobble


@dataclass(frozen=True)
class Line:
    """Positions are `along` the chord from end 0 and `across` it from the bowed centre line."""

    x0: float
    y0: float
    x1: float
    y1: float
    fwhm_px: float
    bow_px: float = 0.0
    wobble_px: tuple[float, ...] = ()
    """How far the centre line lies from the bow, at even steps from end 0 to end 1."""

    @cached_property
    def length_px(self) -> float:
        return math.hypot(self.x1 - self.x0, self.y1 - self.y0)

    @property
    def drift_px(self) -> float:
        """How many rows or columns it crosses, whichever is fewer."""
        return min(abs(self.x1 - self.x0), abs(self.y1 - self.y0))

    @property
    def sigma_px(self) -> float:
        return self.fwhm_px / FWHM_PER_SIGMA

    @cached_property
    def direction(self) -> tuple[float, float]:
        length_px = self.length_px
        return (self.x1 - self.x0) / length_px, (self.y1 - self.y0) / length_px

    def points(self, along: Vector | float, across: Vector | float = 0.0) -> tuple[Vector, Vector]:
        """Return the x and y of these positions. The arguments broadcast."""
        cos, sin = self.direction
        along, offset = np.asarray(along), self._sag(along) + across
        return self.x0 + along * cos - offset * sin, self.y0 + along * sin + offset * cos

    def coordinates(self, x: Vector | float, y: Vector | float) -> tuple[Vector, Vector]:
        """Return how far along and across the line these points lie."""
        cos, sin = self.direction
        dx, dy = np.asarray(x - self.x0), np.asarray(y - self.y0)
        along = dx * cos + dy * sin
        return along, dy * cos - dx * sin - self._sag(along)

    def part(self, start: float, stop: float, shift: Vector | float = 0.0) -> "Line":
        """Return the part from `start` to `stop`, moved across by `shift` at ends and middle."""
        along = np.array([start, (start + stop) / 2, stop])
        on_the_bow = self.points(along, shift - self._wobble(along))
        (x0, x, x1), (y0, y, y1) = (each.tolist() for each in on_the_bow)
        bow_px = ((y - y0) * (x1 - x0) - (x - x0) * (y1 - y0)) / math.hypot(x1 - x0, y1 - y0)
        bow_px = bow_px if abs(bow_px) > 1e-6 else 0.0
        if not self.wobble_px:
            return Line(x0, y0, x1, y1, self.fwhm_px, bow_px)
        count = math.ceil(len(self.wobble_px) * (stop - start) / self.length_px) + 1
        wobble_px = np.asarray(self._wobble(np.linspace(start, stop, count)))
        return Line(x0, y0, x1, y1, self.fwhm_px, bow_px, tuple(wobble_px.tolist()))

    def span(self, shape: tuple[int, ...]) -> tuple[float, float]:
        """Return where the line, continued, enters and leaves the image; (0, 0) if it misses."""
        (cos, sin), middle = self.direction, self.length_px / 2
        curvature = 4 * self.bow_px / self.length_px**2
        # Each side of the image bounds a quadratic in the distance from the middle.
        x, y = (
            self.x0 + middle * cos - self.bow_px * sin,
            self.y0 + middle * sin + self.bow_px * cos,
        )
        axes = ((x, cos, curvature * sin, shape[1] - 1), (y, sin, -curvature * cos, shape[0] - 1))
        if not curvature and cos and sin:  # most lines, at a tenth of the cost
            xs, ys = (sorted((-at / rate, (last - at) / rate)) for at, rate, _, last in axes)
            low, high = max(xs[0], ys[0]), min(xs[1], ys[1])
            return (middle + low, middle + high) if low < high else (0, 0)
        crossings = sorted(
            root
            for origin, rate, bend, last in axes
            for side in (0, last)
            for root in _roots(bend, rate, origin - side)
        )
        inside = [
            (low, high)
            for low, high in itertools.pairwise(crossings)
            for t in [(low + high) / 2]
            if all(
                0 <= origin + rate * t + bend * t**2 <= last for origin, rate, bend, last in axes
            )
        ]
        low, high = min(inside, key=lambda part: max(part[0], -part[1]), default=(-middle, -middle))
        return middle + low, middle + high

    def lies_on(self, other: "Line") -> bool:
        """Return whether the line runs along another, within its width and between its ends."""
        along, across = other.coordinates(*self.points(spaced(0, self.length_px, 5)))
        beyond_px = np.abs(along - other.length_px / 2).max() - other.length_px / 2
        runs_along = np.ptp(across) < np.ptp(along) / 3
        return bool(runs_along and max(np.abs(across).max(), beyond_px / 2) < other.fwhm_px)

    def outline(self, reach_px: float) -> tuple[Vector, Vector]:
        """Return a polygon that holds everything within `reach_px` of the line."""
        count = OUTLINE_VERTICES + len(self.wobble_px)
        along = spaced(-reach_px, self.length_px + reach_px, count)
        out_and_back = np.concatenate([along, along[::-1]])
        return self.points(out_and_back, np.repeat([reach_px, -reach_px], count))

    def _sag(self, along: Vector | float) -> Vector | float:
        """Return how far the centre line lies from the chord."""
        if not self.bow_px:
            return self._wobble(along)
        curvature = 4 * self.bow_px / self.length_px**2
        return curvature * along * (self.length_px - along) + self._wobble(along)

    def _wobble(self, along: Vector | float) -> Vector | float:
        if not self.wobble_px:
            return 0.0
        places = spaced(0, self.length_px, len(self.wobble_px))
        return np.interp(along, places, self.wobble_px)


@dataclass(frozen=True, eq=False)
class Band:
    """A line's light: a core to mask, and wings that are known well enough to subtract."""

    line: Line
    core_px: float
    """How far the mask reaches on each side."""
    profile: tuple[Vector, Vector] | None = None
    """Distances across the line, and the mean light there."""
    light_curve: tuple[Vector, Vector] | None = None
    """Distances along the line, and the light there over the mean."""

    @property
    def reach_px(self) -> float:
        return max(self.core_px, float(self.profile[0][-1]) if self.profile else 0)

    def light(self, x: Vector, y: Vector) -> Vector:
        """Return the line's light at these places, which have one shape."""
        if self.profile is None or self.light_curve is None:
            return np.zeros(x.shape)
        along, across = self.line.coordinates(x, y)
        # Wings fall so fast that only their logarithm is straight between two samples.
        log_light = np.interp(across, self.profile[0], np.log(np.maximum(self.profile[1], 1e-30)))
        inside = np.abs(across) < self.profile[0][-1]
        return np.asarray(np.exp(log_light) * inside * np.interp(along, *self.light_curve, 0, 0))


def _roots(a: float, b: float, c: float) -> list[float]:
    """Return the roots of a t^2 + b t + c, in the form that stays exact as `a` goes to 0."""
    if b**2 < 4 * a * c or not (a or b):
        return []
    q = -(b + math.copysign(math.sqrt(b**2 - 4 * a * c), b)) / 2
    return [*([c / q] if q else []), *([q / a] if a else [])]
