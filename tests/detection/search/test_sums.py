import numpy as np
import pytest

from ilmt_streaks.detection.search.sums import FILTER, sums_across, sums_along
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Raster

LINES = [
    Line(20, 30, 280, 170, 7),
    Line(290, 10, 15, 190, 9, bow_px=8),
    Line(-40, 100, 400, 100, 6),
    Line(151, 250, 151, 20, 6, bow_px=-5),
]


@pytest.mark.parametrize("line", LINES)
def test_the_sums_are_those_of_every_pixel_under_the_filter(line):
    values, weight = np.random.default_rng(0).random((2, 100, 150), dtype=np.float32)
    raster = Raster(values, weight, 2, (200, 300))
    y, x = raster.position(np.indices(values.shape))
    along, across = line.coordinates(x, y)
    sigmas = across / line.sigma_px
    shape = np.exp(-(sigmas**2) / 2) * (along >= 0) * (along < line.length_px)

    _, by_distance, weights = sums_across(raster, line, 3)
    assert by_distance @ FILTER == pytest.approx(np.sum(values * shape), rel=0.02)
    assert weights @ FILTER**2 == pytest.approx(np.sum(weight * shape**2), rel=0.02)

    places, sums = sums_along(raster, line, 0, line.length_px)
    assert places @ sums[0] == pytest.approx(np.sum(along * values * shape), rel=0.02)
    assert sums[2].sum() == pytest.approx(np.sum(values * shape * sigmas), abs=0.02 * sums[0].sum())
    assert sums[3].sum() == pytest.approx(np.sum(weight * (shape * sigmas) ** 2), rel=0.03)
