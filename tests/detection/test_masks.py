from dataclasses import replace

import numpy as np
import pytest

from ilmt_streaks import detect, track_mask
from ilmt_streaks.simulation.tracks import Track, add_track
from tests.pictures.scenes import detection_of


def light_of(track, side=1024):
    light = np.zeros((side, side), np.float32)
    add_track(light, track, noise=1)
    return light


@pytest.mark.parametrize(
    "track",
    [
        Track(-50, 100, 1100, 900, 1000, 7),
        Track(0, 300, 1023, 420, 3000, 3, bow_px=8, moffat_beta=3),
        Track(300, 200, 520, 800, 300, 4, moffat_beta=2.5),
    ],
    ids=["steady", "bowed, with wings", "short, with strong wings"],
)
def test_mask_holds_a_bright_track_and_leaves_nothing_to_find(track):
    light, noise = light_of(track), np.random.default_rng(0).standard_normal((1024, 1024))
    mask = track_mask(detect(noise + light, fwhm_px=track.fwhm_px), light.shape)
    assert light[mask].sum() > 0.99 * light.sum() and mask.mean() < 0.06
    assert detect(noise + light * ~mask, fwhm_px=track.fwhm_px) == []


@pytest.mark.parametrize("bow_px", [-30, 30])
def test_mask_follows_the_bow(bow_px):
    track = Track(0, 100, 255, 160, 100, 3, bow_px=bow_px)
    light, mask = light_of(track, 256), track_mask([detection_of(track)], (256, 256))
    assert light[mask].sum() > 0.99 * light.sum() and not mask[130, 127]


def test_brighter_track_gets_a_wider_mask():
    tracks = (Track(0, 99, 255, 99, snr, 5) for snr in (8, 60, 10_000))
    faint, bright, glaring = (track_mask([detection_of(t)], (200, 256))[:, 9].sum() for t in tracks)
    assert 2 * 5 <= faint < bright < glaring


def test_only_an_end_inside_stops_the_mask():
    found = replace(detection_of(Track(100, 50, 200, 50, 50, 3)), end0="inside", end1="unknown")
    columns = np.flatnonzero(track_mask([found], (100, 400)).any(axis=0))
    assert 88 < columns[0] < 97 and columns[-1] == 399


def test_no_tracks_give_an_empty_mask_and_a_cube_is_refused():
    mask = track_mask([], (3, 5))
    assert mask.dtype == bool and mask.shape == (3, 5) and not mask.any()
    with pytest.raises(ValueError, match="rows, columns"):
        track_mask([], (2, 3, 5))
