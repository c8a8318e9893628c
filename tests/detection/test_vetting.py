"""An artefact is rejected with a word for what it is, and a track beside it passes."""

from dataclasses import replace

import numpy as np
import pytest

from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.resolve.checks import TRAILED
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.simulation.artefacts import add_tails
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.sources import add_galaxy, add_spikes, add_star
from ilmt_streaks.simulation.tracks import Track, add_track, track_through
from tests.detection.real_frames import score
from tests.detection.scenes import across, drawn, starry

SIDE, FWHM_PX = 600, 5.0
MIDDLE = SIDE / 2


def sky():
    return starry(np.random.default_rng(4), SIDE, FWHM_PX)


def searched(image):
    return search_image(image, DetectionSettings(fwhm_px=FWHM_PX))


def pickup(image):
    y, x = np.indices(image.shape)
    image += NOISE_ADU * np.sin((x + 2 * y) / 5) * (y < MIDDLE)


def cosmic_ray(image):
    image[np.arange(200, 350), np.arange(100, 250)] += 900


def bright_rows(image):
    image[200:206] += 2 * NOISE_ADU


def shoulder(image):
    y, x = np.indices(image.shape)
    beyond_px = (y - 150 - 0.5 * x) / 1.118
    image += 5 * NOISE_ADU * (beyond_px > 0) * np.exp(-np.abs(beyond_px) / 40)


def rim_of_a_ghost(image):
    y, x = np.indices(image.shape)
    beyond_px = np.hypot(x - 380, y - 220) - 170
    image += 2 * NOISE_ADU * ((beyond_px < 0) + np.exp(-0.5 * (beyond_px / 2.5) ** 2))


def spikes(image):
    add_star(image, MIDDLE, MIDDLE, 1e6, FWHM_PX)
    add_spikes(image, MIDDLE, MIDDLE, 1e6, FWHM_PX, 33)


def galaxy(image):
    add_galaxy(image, MIDDLE, MIDDLE, 200, (35, 2.5), 25)


def echo(image):
    drawn(image, across(image, 70, 1e5, FWHM_PX, 100))
    image += 1e-3 * image[:, ::-1]


def echo_of_a_bleed(image):
    image[200:400, 100:104] = 60_000
    add_star(image, 101.5, 300, 3e5, 2 * FWHM_PX)
    drawn(image, Track(497.5, 200, 497.5, 400, 100, FWHM_PX))


def tails(image):
    for x, y, peak in ((100, 80, 20_000), (350, 120, 12_000), (380, 330, 8000)):
        add_star(image, x, y, peak, FWHM_PX)
    add_tails(image, 50, 200, 0.1)


@pytest.mark.parametrize(
    ("artefact", "word"),
    [
        (pickup, None),  # These may give no line at all.
        (shoulder, None),
        (cosmic_ray, "cosmic ray"),
        (bright_rows, "row or column"),
        (rim_of_a_ghost, "ghost"),
        (spikes, "spike"),
        (galaxy, "galaxy"),
        (echo, "echo"),
        (echo_of_a_bleed, "bleed"),
        (tails, "tail"),
    ],
)
def test_an_artefact_is_named_and_a_track_beside_it_passes(artefact, word):
    image = sky()
    artefact(image)
    [track] = drawn(image, Track(80, 560, 230, 470, 150, FWHM_PX))
    result = searched(image)
    [found] = [x for x in result.detections if x.snr < 10_000]
    assert track.distance_px(found) < 2
    assert found.reliability > 0.5 and found.checks["significance"] > 1
    assert word is None or any(word in line.rejected for line in result.rejected)
    assert all(0 <= line.reliability <= 1 for line in result.rejected)


def test_a_row_of_faint_stars_is_no_track_and_as_much_steady_light_is_one():
    chain, steady = sky(), sky()
    track = track_through(MIDDLE, 200, 30, 140, 16, FWHM_PX)
    add_track(steady, track, NOISE_ADU)
    for share in (0.05, 0.2, 0.6, 0.95):
        x, y = track.x0 + share * (track.x1 - track.x0), track.y0 + share * (track.y1 - track.y0)
        drawn(chain, track_through(x, y, 30, 2 * FWHM_PX, 9, FWHM_PX))
    assert (len(searched(chain).detections), len(searched(steady).detections)) == (0, 1)


@pytest.mark.parametrize("inset_px", [4, 12])
def test_a_track_that_leaves_the_frame_behind_a_bright_star_is_no_tail(inset_px):
    image = sky()
    add_star(image, SIDE - inset_px, 400, 200_000, FWHM_PX)
    [track] = drawn(image, Track(-SIDE, -200, 2 * SIDE, 700, 300, FWHM_PX))
    [found] = searched(np.minimum(image, 60_000)).detections
    assert track.distance_px(found) < 2


def test_like_dashes_all_over_a_frame_are_trailed_stars_and_in_one_lane_a_train():
    trailed, train, rng = sky(), sky(), np.random.default_rng(0)
    for x, y in rng.uniform(50, SIDE - 50, (8, 2)):
        drawn(trailed, track_through(x, y, 20, 70, 100, FWHM_PX))
    for step in range(5):
        drawn(train, track_through(90 + 105 * step, 200 + 45 * step, 20, 70, 100, FWHM_PX))
    assert (searched(trailed).detections, searched(trailed).warnings) == ((), (TRAILED,))
    assert searched(train).detections and not searched(train).warnings


def flashing(angle_deg, offset_px):
    track = across(sky(), angle_deg, 200, FWHM_PX, offset_px)
    return replace(track, blink_period_px=55, blink_duty=0.04)


def test_more_than_three_chains_of_flashes_are_reported():
    image = sky()
    chains = drawn(image, *(flashing(20 + 33 * k, 50 * k - 100) for k in range(5)))
    misses_px, false = score(searched(image).detections, chains)
    assert np.isfinite(misses_px).sum() >= 4 and not false


def test_flashes_that_go_on_as_a_steady_line_are_one_track():
    image, chain = sky(), flashing(30, 0)
    steady = replace(chain, blink_period_px=None, light_curve=lambda share: 1.0 * (share > 0.65))
    drawn(image, chain, steady)
    [found] = searched(image).detections
    assert chain.distance_px(found) < 2 and found.length_px > 0.9 * SIDE
