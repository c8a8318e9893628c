import numpy as np
import pytest

from ilmt_streaks.pictures.track import straighten_band, track_png
from ilmt_streaks.simulation.tracks import Track, add_track
from tests.pictures.scenes import PLAIN, contrast, decoded, detection_of, scene


def drawn(image, found):
    return track_png(straighten_band(image, found), found)


@pytest.mark.parametrize("seed", range(5))
def test_track_of_snr_12_among_stars_is_plain(seed):
    assert contrast(drawn(*scene(seed))) > PLAIN


@pytest.mark.parametrize("seed", range(5))
def test_no_track_is_made_out_of_empty_sky(seed):
    assert contrast(drawn(*scene(seed, drawn=False))) < PLAIN / 2


def test_curved_track_is_straightened():
    assert contrast(drawn(*scene(0, snr=20, bow_px=25))) > PLAIN


def test_bright_track_is_not_masked_as_a_star():
    assert np.mean(decoded(drawn(*scene(0, snr=500)))[80] > 128) > 0.9  # Real stars leave gaps.


def test_end_0_is_on_the_left():
    image = np.random.default_rng(0).normal(100, 5, (256, 256)).astype(np.float32)
    add_track(image, Track(0, 50, 100, 100, 80, 4), 5)
    middle = decoded(drawn(image, detection_of(Track(0, 50, 250, 175, 50, 4))))[80]
    assert middle[:160].mean() > 200 > 100 > middle[240:].mean()


def test_scattered_bad_pixels_do_not_hide_the_track():
    image, found = scene(1)
    image[np.random.default_rng(1).random(image.shape) < 0.02] = np.nan
    image[:, 200:204] = np.inf
    assert contrast(drawn(image, found)) > PLAIN


def test_hidden_stretch_shows_no_track():
    image, found = scene(2)
    image[:, 200:300] = np.nan
    middle = decoded(drawn(image, found))[80]
    assert middle[220:260].max() == 0 < middle[:150].mean()
