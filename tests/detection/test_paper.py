import numpy as np
import pytest

from ilmt_streaks import curvature_bound_arcsec, search
from ilmt_streaks.detection.curvature import field_warning
from ilmt_streaks.simulation.tracks import add_track, crossing_track, track_through
from tests.detection.real_frames import score


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, dtype=np.float32)


@pytest.mark.parametrize("shape", [(256, 256), (201, 333), (600, 150)])
@pytest.mark.parametrize("angle_deg", [0, 17, 45, 90, 101, 170])
def test_the_flux_of_a_noise_free_track_is_right_to_1_percent(shape, angle_deg):
    image = np.zeros(shape, np.float32)
    track = track_through(shape[1] * 0.43, shape[0] * 0.56, angle_deg, 2000, 100, 3)
    flux = add_track(image, track, noise=1)
    [found] = search(image, fwhm_px=3)
    assert found.flux == pytest.approx(flux, rel=0.01)
    assert track.distance_px(found) < 0.05


def test_tracks_come_once_each_and_strongest_first():
    image, rng = noise((500, 900)) + 250, np.random.default_rng(1)
    tracks = [crossing_track(rng, image.shape, snr, 3) for snr in (5000, 100, 14)]
    for track in tracks:
        add_track(image, track, noise=1)
    found = search(image, fwhm_px=3)
    assert [x.snr for x in found] == pytest.approx([5000, 100, 14], rel=0.04, abs=3)
    assert max(score(found, tracks)[0]) < 2


def test_with_a_gain_the_errors_cover_a_bright_tracks_photon_noise():
    rng, pulls = np.random.default_rng(2), []
    light = np.zeros((128, 128), np.float32)
    flux = add_track(light, track_through(60, 70, 25, 500, 2000, 3), noise=10)
    for _ in range(60):
        [found] = search(rng.poisson(100 + light), fwhm_px=3, gain_e_per_adu=1, max_tracks=1)
        pulls.append((found.flux - flux) / found.flux_err)
    assert np.std(pulls) == pytest.approx(1, abs=0.25)


def test_pure_noise_seldom_gives_a_track():
    assert sum(bool(search(noise((256, 256), seed), fwhm_px=3)) for seed in range(150)) <= 4


def test_the_curvature_bound_allows_half_a_degree_at_1_arcsec():
    assert curvature_bound_arcsec(0.5) == pytest.approx(0.49, abs=0.005)
    assert field_warning(0.5, 1.0) is None
    assert "too wide" in field_warning(0.6, 1.0)
