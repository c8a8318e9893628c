import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from ilmt_streaks import radon
from ilmt_streaks.simulation.tracks import add_track, crossing_track
from ilmt_streaks.transform.slices import matched_grid, transform


def blobs(shape):
    """A smooth image as a function of (x, y), so that line sums need no interpolation."""
    rng = np.random.default_rng(3)
    spots = [(rng.uniform(0.3, 0.7, 2) * shape[::-1], rng.uniform(1.8, 2.6)) for _ in range(6)]
    return lambda x, y: sum(
        np.exp(-((x - a) ** 2 + (y - b) ** 2) / (2 * s**2)) for (a, b), s in spots
    )


def direct_sums(light, shape, angle_deg, offsets_px, steep):
    cx, cy = (shape[1] - 1) / 2, (shape[0] - 1) / 2
    slope = np.tan(np.radians(90 - angle_deg if steep else angle_deg))
    steps = np.arange(shape[0] if steep else shape[1])[:, None]
    if steep:
        return light(cx + offsets_px + slope * (steps - cy), steps).sum(axis=0)
    return light(steps, cy + offsets_px + slope * (steps - cx)).sum(axis=0)


@pytest.mark.parametrize("shape", [(64, 64), (63, 63), (51, 90), (97, 48)])
def test_the_transform_equals_direct_line_sums_at_all_angles(shape):
    light = blobs(np.array(shape))
    plane = radon(light(np.arange(shape[1]), np.arange(shape[0])[:, None]))
    half = len(plane.angles_deg) // 2
    direct = [
        direct_sums(light, shape, angle_deg, plane.offsets_px, row >= half)
        for row, angle_deg in enumerate(plane.angles_deg)
    ]
    assert (plane.angles_deg[0], plane.angles_deg[-1]) == (-45, 135)
    assert np.abs(plane.sums - direct).max() < 1e-4 * np.max(direct)


def test_each_band_holds_the_sums_of_its_own_rows():
    image = np.random.default_rng(0).standard_normal((70, 50), dtype=np.float32)
    grid = matched_grid(50, 20, 1.5)
    banded = np.concatenate([sums.copy() for _, sums in transform(image, grid).blocks()])
    alone = np.concatenate([sums.copy() for _, sums in transform(image[30:50], grid).blocks()])
    assert banded[3 * grid.n_slopes : 4 * grid.n_slopes] == pytest.approx(alone, abs=1e-3)


def test_the_angles_lose_under_2_percent_of_snr_on_average():
    rng, kept = np.random.default_rng(1), []
    for _ in range(30):
        image = np.zeros((256, 256), np.float32)
        add_track(image, crossing_track(rng, image.shape, 1, 4), noise=1)
        sums = radon(image, fwhm_px=4).sums
        row, column = np.unravel_index(sums.argmax(), sums.shape)
        peak = map_coordinates(sums[row], [column + np.linspace(-1, 1, 41)], order=5).max()
        rows = (image**2).sum(axis=1 if row >= len(sums) // 2 else 0)
        kept.append(peak / np.sqrt(rows.sum() / rows.max()))
    assert 0.98 < np.mean(kept) < 1.005


def test_the_filter_keeps_the_variance_of_white_noise_at_every_angle():
    images = np.random.default_rng(2).standard_normal((60, 256, 256))
    planes = (radon(image, fwhm_px=3) for image in images)
    middles = np.hstack([plane.sums[:, np.abs(plane.offsets_px) < 10] for plane in planes])
    for part in np.array_split(middles, 8):
        assert part.std() / np.sqrt(256) == pytest.approx(1, abs=0.05)


def sinc_flux_errors(order, trials=12, side=256):
    rng, errors = np.random.default_rng(4), []
    for _ in range(trials):
        image = np.zeros((side, side), np.float32)
        add_track(image, crossing_track(rng, image.shape, 100, 3), noise=1)
        sinc, exact = (radon(image, fwhm_px=3, sinc_order=n).sums.max() for n in (order, None))
        errors.append(abs(sinc / exact - 1))
    return np.array(errors)


def test_the_sinc_form_comes_closer_to_the_exact_one_with_more_points():
    few, many = (sinc_flux_errors(order).mean() for order in (7, 51))
    assert many < 0.01 < few < 0.08


def test_only_the_sinc_form_has_ghosts():
    image = np.zeros((128, 128), np.float32)
    image[8, 8] = 1
    exact, sinc = (radon(image, fwhm_px=3, sinc_order=order) for order in (None, 51))
    row = 0  # at -45 degrees this corner lies 111 px from the centre, beyond the unpadded period
    assert exact.offsets_px[exact.sums[row].argmax()] == -111
    assert sinc.offsets_px[sinc.sums[row].argmax()] == 128 - 111
