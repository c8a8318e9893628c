"""Resampling a reference onto a frame's pixels."""

import numpy as np
from scipy import ndimage

from ilmt_streaks.reference.register import SkyImage, Warp, lattice, resample


def test_resampling_is_that_of_cubic_splines():
    shape = (90, 120)
    values = np.random.default_rng(0).standard_normal(shape).astype(np.float32)
    points, (cos, sin) = lattice(shape), (np.cos(0.2), np.sin(0.2))
    warp = Warp.through(shape, points, points @ [[cos, sin], [-sin, cos]] + [7.3, -11.6])
    result = resample(SkyImage(values, np.ones_like(values), 2.5), warp)
    x, y = warp.maps()
    inner = (x > 8) & (x < shape[1] - 9) & (y > 8) & (y < shape[0] - 9)
    expected = ndimage.map_coordinates(values, [y, x], order=3)
    np.testing.assert_allclose(result.values[inner], expected[inner], atol=3e-3)
    outside = (x < 0) | (x > shape[1] - 1) | (y < 0) | (y > shape[0] - 1)
    assert outside.any()
    assert not result.inverse_variance[outside].any()
