import numpy as np
import pytest
from scipy.signal import fftconvolve

from ilmt_streaks.imaging.pupil import (
    defocus_km_px,
    line_spread_transfer,
    pupil_transfer,
    track_profile,
)

ACROSS = np.arange(-60, 60.1, 0.2)


def summed_image(fwhm_px, defocus_px, obstruction, beta):
    """The slow way: draw the ring and the star, convolve them, and sum the rows."""
    radius = np.hypot(*np.meshgrid(ACROSS, ACROSS))
    ring = (radius <= defocus_px / 2 + 1e-6) & (radius >= obstruction * defocus_px / 2)
    squared = (2 * radius / fwhm_px) ** 2
    star = (1 + (2 ** (1 / beta) - 1) * squared) ** -beta if beta else 0.5**squared
    profile = fftconvolve(ring, star, mode="same").sum(axis=0)
    return profile / profile.sum() / 0.2


@pytest.mark.parametrize("shape", [(7, 25, 0.2, 3), (3, 14, 0.47, None), (7, 0, 0, 4)])
def test_the_profile_is_the_defocused_image_summed_along_the_track(shape):
    expected = summed_image(*shape)
    assert track_profile(ACROSS, *shape) == pytest.approx(expected, abs=0.01 * expected.max())


@pytest.mark.parametrize("beta", [None, 2.5, 50])
def test_the_transfer_functions_give_the_same_profile(beta):
    cycles = np.fft.rfftfreq(len(ACROSS), 0.2)
    spectrum = line_spread_transfer(cycles, 3, beta) * pupil_transfer(cycles, 14, 0.47)
    profile = np.fft.fftshift(np.fft.irfft(spectrum, len(ACROSS))) / 0.2
    assert profile == pytest.approx(track_profile(ACROSS, 3, 14, 0.47, beta), abs=1e-4)


def test_a_meteor_is_25_pixels_wide_at_the_ilmt():
    assert defocus_km_px(4, 0.327) / 100 == pytest.approx(25.2, abs=0.1)
