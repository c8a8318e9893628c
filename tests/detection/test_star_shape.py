import numpy as np
import pytest

from ilmt_streaks.detection.prepare.star_shape import star_shape
from ilmt_streaks.simulation.sky import simulate_sky


def test_the_simulated_stars_give_back_their_width_and_wings():
    stars = star_shape(simulate_sky((1024, 1024), seed=0))
    assert stars.fwhm_across_px(20) == pytest.approx(7, rel=0.02)
    assert stars.moffat_beta == pytest.approx(3, rel=0.12)


def test_long_stars_widen_only_a_track_that_runs_across_them():
    rng = np.random.default_rng(0)
    image = rng.normal(100, 1, (300, 300))
    y, x = np.indices(image.shape)
    for x0, y0 in np.mgrid[30:290:60, 30:290:60].reshape(2, -1).T + rng.random((25, 2)):
        along, across = ((x - x0 + way * (y - y0)) / 2**0.5 for way in (1, -1))
        image += 500 * 0.5 ** ((along / 2.5) ** 2 + (across / 2) ** 2)
    stars = star_shape(image.astype(np.float32))
    assert [stars.fwhm_across_px(angle) for angle in (45, 135)] == pytest.approx([4, 5], rel=0.02)
    assert stars.moffat_beta > 20


def test_noise_has_no_stars():
    assert star_shape(np.random.default_rng(0).normal(size=(200, 200)).astype(np.float32)) is None
