"""Kinds of track and of artefact, and the faint end. The scorecard draws many more of each."""

from dataclasses import replace

import numpy as np
import pytest

from ilmt_streaks import detect
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import Track, add_track, crossing_track
from tests.detection import scenes
from tests.detection.real_frames import score


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("scene", scenes.SCENES)
def test_every_track_of_a_scene_is_found_and_nothing_else(scene, seed):
    image, tracks = scenes.draw(scene, seed)
    misses_px, false = scenes.judge(detect(image), tracks)
    assert np.isfinite(misses_px).all()
    assert not false


def test_flashes_give_a_variable_track_whose_ends_tell_no_time():
    [found] = detect(scenes.draw(scenes.flashes, 0)[0])
    assert "variable" in found.flags
    assert "inside" not in (found.end0, found.end1)


def test_a_track_that_only_dims_has_no_end_there():
    image = scenes.starry(np.random.default_rng(0), 700, 5)
    dimming = Track(-10, 100, 710, 500, 150, 5, light_curve=lambda share: 1 - 0.8 * (share > 0.5))
    add_track(image, dimming, NOISE_ADU)
    [found] = detect(image)
    assert (found.x1, found.end1) == (pytest.approx(699, abs=3), "edge")


def test_many_tracks_of_snr_8_and_most_of_snr_10_are_found():
    found = {8: 0, 10: 0}
    for seed in range(20):
        image, rng = simulate_sky((1400, 1400), seed=seed), np.random.default_rng(seed)
        tracks = [crossing_track(rng, image.shape, snr, 7) for snr in (8, 8, 10, 10)]
        for track in tracks:
            add_track(image, track, NOISE_ADU)
        for track, miss_px in zip(tracks, score(detect(image), tracks, 14)[0], strict=True):
            found[track.snr] += miss_px <= 14
    assert found[8] >= 10
    assert found[10] >= 24


@pytest.mark.parametrize("moffat_beta", [None, 3.0])
def test_the_flux_of_faint_tracks_is_unbiased_and_its_error_true(moffat_beta):
    errors, pulls = [], []
    for seed in range(15):
        rng = np.random.default_rng(seed)
        image = scenes.starry(rng, 800, 5, moffat_beta, stars_per_mpx=700)
        tracks = [scenes.across(image, 30 * seed + 15, 20, 5, offset) for offset in (-200, 0, 200)]
        tracks = [replace(track, moffat_beta=moffat_beta) for track in tracks]
        fluxes = [add_track(image, track, NOISE_ADU) for track in tracks]
        found = detect(image)
        for track, flux in zip(tracks, fluxes, strict=True):
            row = min(found, key=track.distance_px)
            errors.append(row.flux / flux - 1)
            pulls.append((row.flux - flux) / row.flux_err)
            assert "inside" not in (row.end0, row.end1)
    assert abs(np.mean(errors)) < 0.02 + np.std(errors) / np.sqrt(len(errors))
    assert 0.55 < np.std(pulls) < 1.5
