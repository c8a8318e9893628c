"""The background of a frame, and of the difference of two."""

import numpy as np

from ilmt_streaks.imaging.background import FINE_SIGMA, restore_ridges, subtract_background

SHAPE, SIGMA_PX = (300, 340), 1.2


def without_background(image, weight, sigma_px, smooth_sigma):
    return subtract_background(image, weight, sigma_px, smooth_sigma, stars=False).values


def background(rng):
    y, x = np.indices(SHAPE)
    sky = 500 + 6 * np.sin(x / 200) * np.cos(y / 250)
    return sky + rng.normal(0, 3, SHAPE[1]) + rng.normal(0, 3, (SHAPE[0], 1))


def test_sky_rows_and_columns_go_and_a_bright_track_keeps_its_light():
    rng, (y, x) = np.random.default_rng(0), np.indices(SHAPE)
    across = (y - 0.5 * x - 60) / np.hypot(1, 0.5)
    track, noise = 40 * np.exp(-0.5 * (across / SIGMA_PX) ** 2), rng.normal(0, 1, SHAPE)
    image = (background(rng) + track + noise).astype(np.float32)
    error = without_background(image, np.ones_like(image), SIGMA_PX, FINE_SIGMA) - track - noise
    assert error.std() < 0.2
    on_track = np.abs(across) < 3 * SIGMA_PX
    assert abs(error[on_track].sum()) < 0.02 * track.sum()


def test_pixels_without_weight_have_no_say():
    rng = np.random.default_rng(1)
    image = (background(rng) + rng.normal(0, 1, SHAPE)).astype(np.float32)
    weight = np.ones_like(image)
    weight[100:160, 50:200] = 0
    first, second = (
        without_background(np.where(weight > 0, image, fill), weight, SIGMA_PX, FINE_SIGMA)
        for fill in (np.float32(0), np.float32(60_000))
    )
    np.testing.assert_allclose(first[weight > 0], second[weight > 0], atol=1e-3)


def test_the_offsets_of_sixteen_amplifiers_go_from_under_a_steep_gradient():
    rng, (y, x) = np.random.default_rng(2), np.indices(SHAPE)
    noise = rng.normal(0, 1, SHAPE)
    image = noise + rng.uniform(-4, 4, (2, 8))[y // 150, x // 43] + 0.5 * (x + y)
    left = subtract_background(image.astype(np.float32), np.ones(SHAPE, np.float32), SIGMA_PX)
    assert (left.values - noise).std() < 0.2


def test_a_track_along_a_row_is_given_back_and_a_bad_row_is_not():
    noise = np.random.default_rng(3).normal(0, 1, SHAPE)
    track = 3 * np.exp(-0.5 * ((np.arange(SHAPE[0])[:, None] - 100) / SIGMA_PX) ** 2)
    image = (noise + track).astype(np.float32)
    image[200] += 3
    left = restore_ridges(subtract_background(image, np.ones_like(image), SIGMA_PX), SIGMA_PX)
    assert np.abs((left - noise - track).mean(axis=1)).max() < 0.3
