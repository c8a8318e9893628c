"""Cases that users of other finders reported, on simulated sky."""

from dataclasses import replace

import numpy as np
import pytest

from ilmt_streaks import detect
from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.simulation.faults import bleed
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.sources import add_galaxy, add_spikes, add_star
from ilmt_streaks.simulation.tracks import Track, add_track, track_through
from tests.detection.known import fails
from tests.detection.real_frames import score

SIDE = 1400
MIDDLE = SIDE / 2


def sky(side=SIDE, seed=21):
    return simulate_sky((side, side), seed=seed)


def across(angle_deg, snr, offset_px=0.0, fwhm_px=FWHM_PX):
    angle = np.radians(angle_deg)
    x, y = MIDDLE - offset_px * np.sin(angle), MIDDLE + offset_px * np.cos(angle)
    return track_through(x, y, angle_deg, 1.5 * SIDE, snr, fwhm_px)


def rows_for(image, *tracks, match_px=FWHM_PX):
    """Draw the tracks, and return one row for each; fail on a miss or on a row too many."""
    for track in tracks:
        add_track(image, track, NOISE_ADU)
    found = detect(image)
    misses_px, extra = score(found, tracks, match_px)
    assert max(misses_px, default=0) <= match_px, found
    assert not extra
    return [min(found, key=track.distance_px) for track in tracks]


def with_saturated_star(image, spike_angle_deg=33):
    add_star(image, MIDDLE, MIDDLE, 1.5e6, FWHM_PX)
    add_spikes(image, MIDDLE, MIDDLE, 1.5e6, FWHM_PX, spike_angle_deg)
    bleed(image, 45_000)
    return np.minimum(image, 45_000)


@pytest.mark.parametrize("spike_angle_deg", [0, 33, 45])
def test_a_saturated_star_with_bleed_and_spikes_gives_nothing(spike_angle_deg):
    result = search_image(with_saturated_star(sky(), spike_angle_deg), DetectionSettings())
    assert not result.detections
    assert any("spike" in x.rejected or "column" in x.rejected for x in result.rejected)


@pytest.mark.parametrize(
    "law", [lambda u: np.exp(-3 * u), lambda u: np.clip(1 - u, 0, 1), lambda u: np.exp(-4 * u**2)]
)
def test_spikes_of_any_law_give_nothing_even_from_a_star_outside(law):
    image = sky(900)
    y, x = np.indices(image.shape)
    for star_x, star_y in ((500, 400), (-25, 700)):
        add_star(image, star_x, star_y, 1e6, FWHM_PX)
        u, v = np.abs([x - star_x + y - star_y, x - star_x - y + star_y]) / np.sqrt(2)
        for along, aside in ((u, v), (v, u)):
            image += 10 * NOISE_ADU * law(along / 300) * np.exp(-0.5 * (aside / 2.5) ** 2)
    rows_for(np.minimum(image, 65_535))


def test_the_spikes_of_a_star_on_the_bleed_of_another_give_nothing():
    image = sky()
    add_star(image, MIDDLE + 4, MIDDLE + 130, 6e5, FWHM_PX)
    add_spikes(image, MIDDLE + 4, MIDDLE + 130, 6e5, FWHM_PX, 33)
    rows_for(with_saturated_star(image))


@pytest.mark.parametrize(("angle_deg", "rows"), [(33, 0), (40, 1)])
def test_a_faint_stub_at_the_edge_is_a_spike_only_if_it_lies_as_the_others(angle_deg, rows):
    image = with_saturated_star(sky())
    add_track(image, track_through(0, 900, angle_deg, 900, 14, FWHM_PX), NOISE_ADU)
    assert len(detect(image)) == rows


@pytest.mark.parametrize("snr", [20, 300])
def test_a_track_through_a_saturated_star_is_found(snr):
    rows_for(with_saturated_star(sky()), across(70, snr))


@pytest.mark.parametrize(("peak", "scale_px"), [(3000, (40, 4)), (200, (60, 4)), (25, (45, 3.5))])
def test_an_edge_on_galaxy_gives_nothing(peak, scale_px):
    image = sky()
    add_galaxy(image, MIDDLE, MIDDLE, peak, scale_px, 25)
    rows_for(image)


@pytest.mark.parametrize("snr", [100, 3000])
@pytest.mark.parametrize("length_px", [100, 500, 2000])
def test_bright_tracks_of_any_length_are_found(length_px, snr):
    side = max(SIDE, length_px + 200)
    track = track_through(side / 2, side / 2, 52, length_px, snr, FWHM_PX)
    [row] = rows_for(sky(side), track)
    assert (row.end0, row.end1) == ("inside", "inside")
    assert row.length_px == pytest.approx(length_px, abs=3 * FWHM_PX)  # One end is in a bleed.


@pytest.mark.parametrize("snrs", [(15, 15), (100, 100), (3000, 3000), (1000, 30)])
def test_two_parallel_tracks_3_fwhm_apart_give_two_rows(snrs):
    rows_for(sky(), across(28, snrs[0]), across(28, snrs[1], 3 * FWHM_PX))


@pytest.mark.parametrize(("side", "apart_deg"), [(SIDE, 3), (4096, 1.5)])
def test_a_faint_track_is_found_beside_a_bright_one(side, apart_deg):
    """They cross in the middle, so the bright one hides more of the other in a small frame."""
    bright = track_through(side / 2, side / 2, 61, 1.5 * side, 3000, FWHM_PX)
    faint = track_through(side / 2 + 5, side / 2, 61 + apart_deg, 1.5 * side, 15, FWHM_PX)
    rows_for(sky(side), bright, faint, match_px=2 * FWHM_PX)


@pytest.mark.parametrize(
    ("period_px", "duty", "snr"),
    [(60, 0.5, 100), (300, 0.5, 300), (100, 0.2, 1000), (200, 0.5, 30)],
)
def test_a_blinking_track_gives_one_row(period_px, duty, snr):
    track = replace(across(140, snr), blink_period_px=period_px, blink_duty=duty)
    [row] = rows_for(sky(), track)
    assert "variable" in row.flags
    assert row.length_px > 0.75 * SIDE


@pytest.mark.parametrize("snr", [30, 1000])
def test_a_track_that_bows_by_2_fwhm_gives_one_row(snr):
    [row] = rows_for(sky(), Track(0, 300, SIDE - 1, 900, snr, FWHM_PX, bow_px=2 * FWHM_PX))
    assert "curved" in row.flags
    assert row.bow_px == pytest.approx(2 * FWHM_PX, abs=3)


@fails("the network takes it for the spike of a star outside the frame")
def test_a_corner_cutting_track_has_both_ends_on_the_edge():
    [row] = rows_for(sky(), Track(SIDE - 300, SIDE + 50, SIDE + 50, SIDE - 200, 25, FWHM_PX))
    assert (row.end0, row.end1) == ("edge", "edge")


@pytest.mark.parametrize(
    ("angle_deg", "snr"),
    [
        pytest.param(0.5, 25, marks=fails("the levels of the half rows take half of its light")),
        (0.5, 300),
        (89.5, 25),
        (89.5, 300),
    ],
)
def test_a_track_half_a_degree_from_an_axis_is_found(angle_deg, snr):
    image, track = sky(2400), track_through(1000, 1100, angle_deg, 5000, snr, FWHM_PX)
    flux = add_track(image.copy(), track, NOISE_ADU)
    [row] = rows_for(image, track)
    assert "along_axis" in row.flags
    assert row.flux == pytest.approx(flux, rel=0.05 + 5 / snr)


def test_a_faint_band_30_px_wide_is_found():
    [row] = rows_for(sky(), replace(across(115, 20), defocus_px=30), match_px=15)
    assert "wide" in row.flags
    assert row.fwhm_px == pytest.approx(30, rel=0.3)


@pytest.mark.parametrize(
    ("seed", "place"),
    [(188, (661, 668, 13.8, 785)), (115, (672, 604, 19, 691)), (98, (655, 673, 72.8, 302))],
    ids=["beside a bloom", "through a bloom", "across a galaxy"],
)
def test_a_halo_is_neither_a_neighbour_nor_the_track_itself(seed, place):
    image, track = simulate_sky((1280, 1280), seed=seed), track_through(*place, 100, FWHM_PX)
    flux = add_track(image, track, NOISE_ADU)
    [found] = detect(image)
    assert track.distance_px(found) < 2
    assert found.flux == pytest.approx(flux, rel=0.13)
