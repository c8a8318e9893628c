"""A smooth function of the pixel, fitted to stars with as many terms as they support."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ilmt_streaks.imaging.arrays import Mask, Vector

_CLIP_SIGMA = 3.5
_STARS_PER_TERM = 2  # with fewer, a wrong star is fitted and not seen
_GRID_SIDE = 9


class Model(NamedTuple):
    """The terms of one form that a surface may have."""

    powers: Sequence[tuple[int, int]]
    """Each term of the polynomial has these powers of x and y."""
    segments: int = 1
    """A broken line of so many pieces runs along a scan, since the air changes with time."""


def polynomial(degree: int) -> list[tuple[int, int]]:
    """Return the powers of x and y in each term of a polynomial of this degree."""
    return [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]


@dataclass(frozen=True, kw_only=True)
class Surface:
    """A fitted function of the pixel in a frame of `shape`, with the errors of its terms."""

    shape: tuple[int, int]
    powers: Sequence[tuple[int, int]]
    knot_rows: Vector
    coefficients: Vector
    covariance: Vector

    def __call__(self, xy: Vector) -> Vector:
        """Return the values, shape (points, components), at pixels of shape (points, 2)."""
        return _terms(xy, self.shape, self.powers, self.knot_rows) @ self.coefficients

    def err(self, xy: Vector) -> Vector:
        """Return the standard error of one component, shape (points,)."""
        terms = _terms(xy, self.shape, self.powers, self.knot_rows)
        return np.asarray(np.sqrt(np.abs((terms @ self.covariance * terms).sum(axis=1))))


@lru_cache
def grid(shape: tuple[int, int]) -> Vector:
    """Return points all over a frame, corners included; shape (points, 2)."""
    y, x = np.meshgrid(*(np.linspace(0, side - 1, _GRID_SIDE) for side in shape))
    return np.column_stack([x.ravel(), y.ravel()])


def fit_surface(
    xy: Vector,
    values: Vector,
    errs: Vector,
    shape: tuple[int, int],
    models: Iterable[Model],
    least_scatter: float,
) -> tuple[Surface, Mask]:
    """Fit the model that best predicts stars left out, and return it with the stars it kept.

    `values` has shape (stars, components) and `errs` (stars,). Their scatter beyond `errs` is
    measured, and is at least `least_scatter`. The first model is tried however few the stars.
    """
    first, *others = models
    residuals = values - np.median(values, axis=0)
    # The first round only takes out the trend, so that the next can tell the scatter and outliers.
    for choices in ([each for each in others if each.segments == 1], others, others):
        sigmas = _sigmas(residuals, errs, least_scatter)
        sizes = np.sqrt(np.mean(residuals**2, axis=1)) / sigmas
        kept = sizes <= max(_CLIP_SIGMA, float(np.median(sizes)))
        supported = (
            model
            for model in choices
            if _STARS_PER_TERM * (len(model.powers) + model.segments - 1) <= kept.sum()
        )
        stars = xy[kept], values[kept], sigmas[kept]
        fits = (_fit(model, *stars, shape) for model in (first, *supported))
        surface, left_out, _ = min(fits, key=lambda fit: fit[2])
        residuals = values - surface(xy)
        residuals[kept] = left_out
    return surface, kept


def _sigmas(residuals: Vector, errs: Vector, least_scatter: float) -> Vector:
    """Return each star's error, with the scatter beyond the noise of the better half."""
    better = errs <= np.median(errs)
    scatter = 1.4826 * np.median(np.abs(residuals[better]))
    variance = scatter**2 - np.median(errs[better]) ** 2
    return np.sqrt(errs**2 + max(variance, least_scatter**2))


def _fit(
    model: Model, xy: Vector, values: Vector, sigmas: Vector, shape: tuple[int, int]
) -> tuple[Surface, Vector, float]:
    """Return the fit, each star's residual were it left out, and the expected square error."""
    # Each segment holds as many stars as the next, so none lies wholly under a cloud.
    knot_ranks = np.arange(model.segments + 1) * (len(xy) - 1) // model.segments
    knot_rows = np.sort(xy[:, 1])[knot_ranks]
    design = _terms(xy, shape, model.powers, knot_rows) / sigmas[:, None]
    normal = design.T @ design
    # A term that no star constrains gets a huge error. A pseudo-inverse would give it none.
    inverse = np.linalg.inv(normal + 1e-12 * np.trace(normal) * np.eye(len(normal)))
    coefficients = inverse @ design.T @ (values / sigmas[:, None])
    residuals = values / sigmas[:, None] - design @ coefficients
    leverage = (design @ inverse * design).sum(axis=1)
    left_out = residuals / np.maximum(1 - leverage, 1e-6)[:, None]
    misfit = np.mean(residuals**2) * len(xy) / max(len(xy) - len(normal), 1)
    surface = Surface(
        shape=shape,
        powers=model.powers,
        knot_rows=knot_rows,
        coefficients=coefficients,
        covariance=inverse * max(misfit, 1),
    )
    # Leaving stars out tests the fit only where there are stars; this term is for the rest.
    elsewhere = np.mean(surface.err(grid(shape)) ** 2) / max(misfit, 1) * np.mean(sigmas**-2)
    score = float(np.mean(left_out**2) * (1 + elsewhere))
    return surface, left_out * sigmas[:, None], score if math.isfinite(score) else math.inf


def _terms(
    xy: Vector, shape: tuple[int, int], powers: Sequence[tuple[int, int]], knot_rows: Vector
) -> Vector:
    """Return each term's value at each pixel, shape (points, terms).

    Beyond the frame, where a joined track may end, only the linear terms go on.
    """
    place = (2 * xy / np.array(shape[::-1]) - 1).T
    inside = np.clip(place, -1, 1)
    rising = [np.ones_like(place)]  # the powers of `inside`, from 0 upwards
    for _ in range(max(map(max, powers))):
        rising.append(rising[-1] * inside)
    terms = [place[j] if i + j == 1 else rising[i][0] * rising[j][1] for i, j in powers]
    terms += [np.interp(xy[:, 1], knot_rows, peak) for peak in np.eye(len(knot_rows))[1:-1]]
    return np.array(terms).T


def segment_counts(rows: int) -> list[int]:
    """Return the numbers of segments to try in a scan, up to one for each 25 s of the ILMT."""
    return sorted({1} | {max(1, round(rows / length)) for length in (8192, 4096, 2048, 1024)})
