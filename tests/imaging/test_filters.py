"""Each compiled loop against numpy's or scipy's obvious way."""

import numpy as np
import pytest
from scipy import ndimage

from ilmt_streaks.imaging.filters import add_enlarged, enlarge, islands_with, shrink
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.ridge import fit_ridge
from ilmt_streaks.imaging.strip import Raster, straighten
from ilmt_streaks.imaging.vectors import medians, quantile, smoothed


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, dtype=np.float32)


@pytest.mark.parametrize("factor", [1, 2, 5, 30])
def test_shrink_takes_the_mean_of_each_square_and_moves_the_last_inwards(factor):
    image, weight = noise(2, 23, 41)
    starts = [[max(min(x, n - factor), 0) for x in range(0, n, factor)] for n in image.shape]
    for by in (weight, weight > 0):
        product = image * by
        means = [
            [product[y : y + factor, x : x + factor].mean() for x in starts[1]] for y in starts[0]
        ]
        assert shrink(image, factor, by) == pytest.approx(np.array(means), abs=1e-5)


@pytest.mark.parametrize("factor", [1, 2, 7])
def test_adding_an_enlarged_image_in_place(factor):
    base, weight = noise(2, 23, 41)
    coarse = shrink(weight, factor)
    expected = base + enlarge(coarse, factor, base.shape) * weight
    assert add_enlarged(base, coarse, factor, weight, base) == pytest.approx(expected, abs=1e-5)


def test_islands_are_those_that_hold_a_seed():
    field = ndimage.gaussian_filter(noise(80, 90), 1)
    seeds, land = np.abs(field) > 0.6, field > 0.1
    labels = ndimage.label(land, np.ones((3, 3)))[0]
    assert np.array_equal(islands_with(seeds, land), np.isin(labels, labels[seeds & land]))


@pytest.mark.parametrize(("rough", "order"), [(True, 1), (False, 5)])
def test_a_strip_holds_the_image_at_its_places_and_nothing_outside(rough, order):
    image = ndimage.gaussian_filter(noise(60, 70), 2)
    line = Line(-10, 5, 75, 50, 4, bow_px=3)
    raster = Raster(image, np.ones_like(image), 1, image.shape)
    strip = straighten(raster, line, 0, line.length_px, 12, rough=rough)
    x, y = line.points(strip.along[:, None], strip.across)
    outside_px = np.maximum(np.abs(x - 34.5) - 35, np.abs(y - 29.5) - 30)
    expected = ndimage.map_coordinates(image, [y, x], order=order, mode="nearest")
    assert strip.values[outside_px < -0.1] == pytest.approx(expected[outside_px < -0.1], abs=0.01)
    assert not strip.weight[outside_px > 0.1].any()


@pytest.mark.parametrize("bow_px", [0, 3])
def test_the_ridge_step_is_that_of_least_squares(bow_px):
    along = np.arange(401.0)
    t, information = along / 200 - 1, 1 + along / 100
    offsets = 1 + 0.5 * t + bow_px * (1 - t**2) + 0.1 * noise(401)
    fit = fit_ridge(Line(0, 0, 400, 0, 8), 0, 400, along, offsets * information, information)
    terms, covariance = np.polyfit(
        t, offsets, 2 if bow_px else 1, w=information**0.5, cov="unscaled"
    )
    start = np.vander([-1.0], len(terms))[0]
    assert (fit.line.y0, fit.line.y1) == pytest.approx(np.polyval(terms, [-1, 1]), abs=1e-3)
    assert fit.line.bow_px == pytest.approx(bow_px, abs=0.1)
    assert fit.cross_err_px == pytest.approx(np.sqrt(start @ covariance @ start), rel=1e-3)


def test_the_statistics_of_short_vectors():
    values = noise(6, 9).astype(float)
    assert quantile(values, 0.3) == pytest.approx(np.quantile(values, 0.3))
    assert medians(values, 0) == pytest.approx(np.median(values, axis=0))
    assert smoothed(values[0], 1.3) == pytest.approx(ndimage.gaussian_filter1d(values[0], 1.3))
