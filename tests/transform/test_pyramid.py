import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, map_coordinates

from ilmt_streaks.transform.pyramid import pyramid

SIGMA_PX = 3.0


@pytest.mark.parametrize(
    ("shape", "band_rows"), [((90, 70), 80), ((330, 41), 320), ((130, 60), 20), ((200, 50), 80)]
)
def test_the_sums_are_those_along_straight_lines(shape, band_rows):
    noise = np.random.default_rng(0).standard_normal(shape)
    noise[:, :10] = noise[:, -10:] = 0
    image = gaussian_filter(noise, SIGMA_PX).astype(np.float32)
    *_, plane = pyramid(image, 20, band_rows, SIGMA_PX)
    assert plane.band_rows == band_rows
    ours, direct, covered = [], [], set()
    for numbers, sums in plane.blocks(every=7):
        for number, line in zip(numbers, sums, strict=True):
            band, index = divmod(number, len(plane.slopes))
            y = band * plane.band_rows // 2 + np.arange(plane.band_rows)[:, None]
            x = plane.offsets_px() + plane.slopes[index] * (y - y.mean())
            values = map_coordinates(image, np.broadcast_arrays(y, x), order=1)
            gain = np.sqrt(2 * np.sqrt(np.pi) * SIGMA_PX * np.hypot(1, plane.slopes[index]))
            ours.append(line.copy())
            direct.append(values.sum(axis=0) * gain)
            covered.update(y.ravel())
    assert covered >= set(range(shape[0]))
    # Four steps bend a line by half a pixel, which is an eighth of the noise's own scale.
    assert np.std(np.subtract(ours, direct)) < 0.16 * np.std(direct)


def test_white_noise_has_the_variance_that_it_has_in_the_exact_plane():
    noise = np.random.default_rng(1).standard_normal((1024, 1024), dtype=np.float32)
    *_, plane = pyramid(gaussian_filter(noise, 1.0), 16, 256, 1.0)
    sums = np.concatenate([sums[:, 256:-256].copy() for _, sums in plane.blocks(every=5)])
    assert sums.std() / np.sqrt(plane.band_rows) == pytest.approx(1, abs=0.02)
