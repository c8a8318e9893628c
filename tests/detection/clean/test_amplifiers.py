"""Amplifiers are found, and keep their own backgrounds."""

import numpy as np
import pytest

from ilmt_streaks.detection.clean.image import clean_image, with_background_beside
from ilmt_streaks.imaging.line import Band, Line
from ilmt_streaks.simulation.artefacts import add_fringes
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky

SIDE, FWHM_PX = 1024, 4.0


def sixteen_amplifiers(image, rng):
    return image + np.kron(rng.uniform(-4, 4, (2, 8)) * NOISE_ADU, np.ones((SIDE // 2, SIDE // 8)))


@pytest.mark.parametrize("seed", range(4))
def test_stars_and_fringes_add_no_boundary(seed):
    rng, image = np.random.default_rng(seed), simulate_sky((SIDE, SIDE), seed=seed, fwhm_px=FWHM_PX)
    add_fringes(image, rng, FWHM_PX, NOISE_ADU)
    clean = clean_image(sixteen_amplifiers(image, rng).astype(np.float32), FWHM_PX, None)
    assert clean.amplifiers == [np.s_[0 : SIDE // 2, :], np.s_[SIDE // 2 : SIDE, :]]


def test_a_second_background_leaves_no_step_either():
    rng = np.random.default_rng(0)
    image = sixteen_amplifiers(rng.normal(1000, NOISE_ADU, (SIDE, SIDE)), rng)
    clean = clean_image(image.astype(np.float32), FWHM_PX, None)
    again = with_background_beside(clean, [Band(Line(0, 100, SIDE, 900, 20), 20)])
    assert again.raster.binned(16).values.std() < 1.2 * NOISE_ADU / 16
