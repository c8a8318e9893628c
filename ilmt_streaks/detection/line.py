"""The geometry of a track: a chord, a bow and a width, in the pixels of the original image."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ilmt_streaks.detection.arrays import FWHM_PER_SIGMA, Vector


@dataclass(frozen=True)
class Line:
    """Positions are `along` the chord from end 0 and `across` it from the bowed centre line."""

    x0: float
    y0: float
    x1: float
    y1: float
    fwhm_px: float
    bow_px: float = 0.0

    @property
    def length_px(self) -> float:
        return math.hypot(self.x1 - self.x0, self.y1 - self.y0)

    @property
    def sigma_px(self) -> float:
        return self.fwhm_px / FWHM_PER_SIGMA

    @property
    def direction(self) -> tuple[float, float]:
        return (self.x1 - self.x0) / self.length_px, (self.y1 - self.y0) / self.length_px

    def points(self, along: Vector | float, across: Vector | float = 0.0) -> tuple[Vector, Vector]:
        """x and y of these positions; the arguments broadcast."""
        cos, sin = self.direction
        along, offset = np.asarray(along), self._sag(along)
        x, y = self.x0 + along * cos - offset * sin, self.y0 + along * sin + offset * cos
        return x - across * sin, y + across * cos

    def coordinates(self, x: Vector | float, y: Vector | float) -> tuple[Vector, Vector]:
        """The inverse of `points`."""
        cos, sin = self.direction
        dx, dy = np.asarray(x - self.x0), np.asarray(y - self.y0)
        along = dx * cos + dy * sin
        return along, dy * cos - dx * sin - self._sag(along)

    def part(self, start: float, stop: float, shift: Vector | float = 0.0) -> "Line":
        """The line from `start` to `stop`, moved across by `shift` at its start, middle and end."""
        along = np.array([start, (start + stop) / 2, stop])
        (x0, x, x1), (y0, y, y1) = (part.tolist() for part in self.points(along, shift))
        chord = Line(x0, y0, x1, y1, self.fwhm_px)
        bow_px = float(chord.coordinates(x, y)[1])
        return replace(chord, bow_px=bow_px if abs(bow_px) > 1e-6 else 0.0)

    def span(self, shape: tuple[int, ...]) -> tuple[float, float]:
        """Where the line, continued both ways, enters and leaves the image; (0, 0) if it misses."""
        reach = math.hypot(*shape)
        along = self.length_px / 2 + np.linspace(-reach, reach, 513)
        x, y = self.points(along)
        margin = np.minimum(np.minimum(x, shape[1] - 1 - x), np.minimum(y, shape[0] - 1 - y))
        inside = np.flatnonzero(margin[1:-1] >= 0) + 1
        if not inside.size:
            return 0.0, 0.0
        first, last = inside[0], inside[-1]
        return (
            self._exit(along[first], along[first - 1], shape),
            self._exit(along[last], along[last + 1], shape),
        )

    def outline(self, reach_px: float) -> tuple[Vector, Vector]:
        """A polygon that holds everything within `reach_px` of the line."""
        along = np.linspace(-reach_px, self.length_px + reach_px, 17)
        return self.points(np.r_[along, along[::-1]], np.repeat([reach_px, -reach_px], 17))

    def _sag(self, along: Vector | float) -> Vector:
        fraction = np.asarray(along) / self.length_px
        return 4 * self.bow_px * fraction * (1 - fraction)

    def _exit(self, inside: float, outside: float, shape: tuple[int, ...]) -> float:
        share = 1.0
        for (a, b), size in zip(self.points(np.array([inside, outside])), shape[::-1], strict=True):
            if not 0 <= b <= size - 1:
                share = min(share, (min(max(b, 0), size - 1) - a) / (b - a))
        return float(inside + share * (outside - inside))
