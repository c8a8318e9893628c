import numpy as np
import pytest
from scipy.spatial import KDTree

from ilmt_streaks.imaging.stars import find_stars


def field(fwhm_px):
    rng = np.random.default_rng(1)
    y, x = np.indices((400, 500))
    image = 1000 + 0.2 * x + rng.normal(0, 10, x.shape)
    places = np.array([(a, b) for a in range(50, 500, 80) for b in (60, 140, 340)], float)
    places += rng.uniform(-1, 1, places.shape)
    for number, (a, b) in enumerate(places):
        image += 9000 * 0.85**number * 0.5 ** (4 * ((x - a) ** 2 + (y - b) ** 2) / fwhm_px**2)
    image += 5000 * 0.5 ** (4 * (y - 220 - 0.1 * x) ** 2 / fwhm_px**2)  # a track
    image[100, 30::40] += 30_000  # hot pixels
    image[300] += 3000  # a bad row
    image[180:200, 100:300] = np.nan
    return image.astype(np.float32), places


@pytest.mark.parametrize("fwhm_px", [2.0, 3.5, 7.0])
def test_stars_are_found_in_order_and_nothing_else_is(fwhm_px):
    image, places = field(fwhm_px)
    stars = find_stars(image, fwhm_px, 100)
    distance, index = KDTree(places).query(stars.xy[stars.snr > 30])
    assert distance.max() < 0.1
    assert len(index) >= len(places) - 1
    assert (np.diff(index) > 0).all()


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("side", [5, 200])
def test_a_blank_image_has_none(value, side):
    assert len(find_stars(np.full((side, side), value, np.float32), 3, 10).xy) == 0
