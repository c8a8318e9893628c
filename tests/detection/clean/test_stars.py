"""The list of stars that may throw spikes."""

import numpy as np
import pytest

from ilmt_streaks.detection.clean.stars import bright_stars
from ilmt_streaks.simulation.sources import add_star


@pytest.mark.parametrize("peak", [1200, 3000, 30_000, 1e6])
def test_a_star_is_listed_at_its_centre_however_small_its_core(peak):
    image = np.random.default_rng(0).standard_normal((120, 120), np.float32)
    add_star(image, 20, 20, 5000, 3.0)
    add_star(image, 70.2, 80.1, peak, 3.0)
    stars = bright_stars(np.minimum(image, 60_000), 1, 1.0)
    assert np.hypot(stars.x - 70.2, stars.y - 80.1).min() < 1
