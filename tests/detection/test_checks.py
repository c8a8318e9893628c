"""Each check passes a true track, and fails the artefact that it is for."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from ilmt_streaks.detection.clean.image import clean_image
from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.measure.cutout import Surroundings
from ilmt_streaks.detection.measure.track import refinements
from ilmt_streaks.detection.search.neighbours import excess_scatter
from ilmt_streaks.detection.search.scales import Scale
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.detection.vet.axes import off_axis
from ilmt_streaks.detection.vet.cuts import CUTS, failed
from ilmt_streaks.detection.vet.frame import TAILS
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import Raster
from ilmt_streaks.simulation.artefacts import add_tails
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.sources import add_galaxy, add_spikes, add_star
from ilmt_streaks.simulation.tracks import Track, add_track, track_through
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


def stub(image):
    drawn(image, track_through(MIDDLE, MIDDLE, 30, 5.5 * FWHM_PX, 200, FWHM_PX))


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
    ("check", "artefact"),
    [
        ("significance", pickup),
        ("elongation", stub),
        ("sharpness", cosmic_ray),
        ("off_axis", bright_rows),
        ("ridge", shoulder),
        ("ridge", rim_of_a_ghost),
        ("not_spike", spikes),
        ("not_galaxy", galaxy),
        ("not_echo", echo),
        ("not_echo", echo_of_a_bleed),
        ("not_tail", tails),
    ],
)
def test_an_artefact_fails_its_check_and_a_track_beside_it_passes(check, artefact):
    image = sky()
    artefact(image)
    [track] = drawn(image, Track(80, 560, 230, 470, 150, FWHM_PX))
    result = searched(image)
    assert any(check in failed(line.checks) for line in result.rejected)
    [found] = [x for x in result.detections if x.snr < 10_000]
    assert track.distance_px(found) < 2
    assert not failed(found.checks)
    assert (TAILS in result.warnings) == (artefact is tails)


def test_persistence_is_low_for_a_row_of_faint_stars_and_not_for_a_track_of_as_much_light():
    chain, steady = sky(), sky()
    track = track_through(MIDDLE, MIDDLE, 30, 140, 16, FWHM_PX)
    add_track(steady, track, NOISE_ADU)
    for share in (0.05, 0.2, 0.6, 0.95):
        x, y = track.x0 + share * (track.x1 - track.x0), track.y0 + share * (track.y1 - track.y0)
        drawn(chain, track_through(x, y, 30, 2 * FWHM_PX, 9, FWHM_PX))
    assert searched(chain).detections == ()
    [found] = searched(steady).detections
    assert found.checks["persistence"] > CUTS["persistence"].least


def test_a_tilted_line_cannot_borrow_its_light_from_a_piece_of_a_column():
    def off_axis_in(image):
        around = Surroundings(clean_image(image, FWHM_PX, None), [], faint=True)
        return off_axis(next(refinements(around, Line(285, 0, 315, SIDE - 1, FWHM_PX))))

    pieces, steady = sky(), sky()
    for x, y in ((290, 100), (310, 500)):
        drawn(pieces, track_through(x, y, 90, 120, 14 if x < MIDDLE else 4, FWHM_PX))
    drawn(steady, Track(285, 0, 315, SIDE - 1, 12, FWHM_PX))
    assert off_axis_in(pieces) < CUTS["off_axis"].least < off_axis_in(steady)


@pytest.mark.parametrize("inset_px", [4, 12])
def test_a_track_that_leaves_the_frame_behind_a_bright_star_is_no_tail(inset_px):
    image = sky()
    add_star(image, SIDE - inset_px, 400, 200_000, FWHM_PX)
    [track] = drawn(image, Track(-SIDE, -200, 2 * SIDE, 700, 300, FWHM_PX))
    [found] = searched(np.minimum(image, 60_000)).detections
    assert track.distance_px(found) < 2


def test_a_rejected_line_gives_the_reason_of_its_first_failed_check():
    image = sky()
    bright_rows(image)
    line = searched(image).rejected[0]
    assert line.rejected == CUTS[failed(line.checks)[0]].reason


@pytest.mark.parametrize(("angle_deg", "least", "most"), [(0, 4, 12), (60, 1, 1.2)])
def test_banding_raises_the_bar_for_lines_along_it_alone(angle_deg, least, most):
    rng = np.random.default_rng(0)
    offsets = 0.3 * rng.standard_normal((400, 1))
    values = rng.standard_normal((400, 400)) + offsets - gaussian_filter(offsets, 10)
    raster = Raster(values.astype(np.float32), np.ones((400, 400), np.float32), 1, (400, 400))
    track = track_through(200, 200, angle_deg, 380, 0, 3)
    line = Line(track.x0, track.y0, track.x1, track.y1, 3)
    # Along the rows, 380 pixels share one offset: sqrt(1 + 380 * 0.3 ** 2) = 5.9.
    assert least <= excess_scatter(Scale(raster, 3, raster.values, 1, noise=1.0), line) <= most
