import functools

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from ilmt_streaks import UnusableImageError, detect
from ilmt_streaks.detection.detector import NO_STARS, search_image
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.sources import add_star
from ilmt_streaks.simulation.tracks import Track, add_track, track_through

SHAPE = (600, 750)
TRACK = Track(120, 90, 610, 480, 100, 7)


@functools.cache
def _scene():
    image = simulate_sky(SHAPE, seed=6)
    flux = add_track(image, TRACK, NOISE_ADU)
    [found] = detect(image)
    return image, flux, found


def scene():
    return _scene()[0].copy()


def noise(shape=SHAPE, seed=0):
    return np.random.default_rng(seed).normal(0, NOISE_ADU, shape).astype(np.float32)


def test_a_track_is_measured_within_its_errors():
    _, flux, found = _scene()
    assert abs(found.flux - flux) < 3 * found.flux_err < 0.1 * flux
    assert (found.x0, found.y0, found.x1, found.y1) == pytest.approx((120, 90, 610, 480), abs=4)
    assert (found.end0, found.end1, found.flags) == ("inside", "inside", ())
    assert found.fwhm_px == pytest.approx(7, rel=0.1)
    assert found.snr == pytest.approx(100, rel=0.1)
    curve = [value for value in found.light_curve if value is not None]
    assert np.median(curve) == pytest.approx(flux / TRACK.length_px, rel=0.1)


@pytest.mark.parametrize("beyond_px", [-25, 0, 25])
def test_an_end_beside_a_bright_star_is_near_the_truth_and_claims_no_false_precision(beyond_px):
    image = noise()
    add_star(image, TRACK.x1 + 0.78 * beyond_px, TRACK.y1 + 0.62 * beyond_px + 8, 30_000, 7)
    add_track(image, TRACK, NOISE_ADU)
    [found] = detect(image, fwhm_px=7)
    assert (found.end0, found.x0) == ("inside", pytest.approx(TRACK.x0, abs=3))
    # The star outshines the track within 30 px, and a stated error must cover the miss.
    allowed_px = 3 * found.end1_err_px if found.end1 == "inside" else 40
    assert np.hypot(found.x1 - TRACK.x1, found.y1 - TRACK.y1) < min(allowed_px, 40)


@settings(max_examples=10, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(st.booleans(), st.booleans(), st.booleans(), st.integers(-12, 8), st.floats(-1e4, 1e5))
def test_flips_scales_and_offsets_change_only_what_they_should(left, up, transpose, power, offset):
    image, _, plain = _scene()
    x, y = np.array([plain.x0, plain.x1]), np.array([plain.y0, plain.y1])
    if left:
        image, x = image[:, ::-1], SHAPE[1] - 1 - x
    if up:
        image, y = image[::-1], SHAPE[0] - 1 - y
    if transpose:
        image, x, y = image.T, y, x
    found = detect((image + offset) * 10.0**power)[0]
    ends = np.ravel(sorted(zip(x, y, strict=True)))
    slack_px = max(plain.end0_err_px, plain.end1_err_px)
    # Binning starts at one corner, so a flip moves an end by part of its error.
    assert [found.x0, found.y0, found.x1, found.y1] == pytest.approx(list(ends), abs=slack_px)
    assert found.flux == pytest.approx(plain.flux * 10.0**power, rel=0.04)
    assert found.snr == pytest.approx(plain.snr, rel=0.03)


@pytest.mark.parametrize("dtype", [">f4", "<f8", ">i4"])
def test_the_pixel_type_does_not_matter_and_the_array_is_left_alone(dtype):
    image = scene().astype(dtype)
    before = image.copy()
    [found] = detect(image)
    assert found.flux == pytest.approx(_scene()[2].flux, rel=0.01)
    assert np.array_equal(image, before)


def spoil_with_nans(image):
    image[np.random.default_rng(0).random(SHAPE) < 0.02] = np.nan
    image[250:300, 300:380] = np.inf


def spoil_with_padding(image):
    image[:, 660:] = 0


def spoil_with_overscan(image):
    image[:, -40:] = 300 + noise((SHAPE[0], 40)) / 8


def spoil_with_uneven_noise(image):
    image[:, 400:] += 3 * noise((SHAPE[0], 350))


def spoil_with_a_gradient(image):
    image += 2 * np.add.outer(np.arange(SHAPE[0]), np.arange(SHAPE[1])) + 1e-3 * np.outer(
        np.arange(SHAPE[0]), np.arange(SHAPE[1])
    )


def spoil_with_a_column_pattern(image):
    image += 2 * noise((1, SHAPE[1]))


def spoil_with_four_amplifiers(image):
    image[:300, :375] += 60
    image[300:, 375:] += 35


def spoil_with_a_step_that_varies(image):
    image[530:] += 25 * np.sin(np.arange(SHAPE[1]) / 200)


def spoil_with_a_long_cosmic_ray(image):
    image[np.arange(400, 550), np.arange(100, 250)] += 900


@pytest.mark.parametrize("spoil", [f for name, f in list(globals().items()) if "spoil_" in name])
def test_a_fault_neither_hides_the_track_nor_adds_one(spoil):
    image = scene()
    spoil(image)
    [found] = detect(image)
    assert TRACK.distance_px(found) < 2
    assert found.length_px == pytest.approx(TRACK.length_px, abs=30)
    assert found.flux == pytest.approx(_scene()[1], rel=0.12)


def test_a_users_mask_hides_what_is_under_it():
    mask = np.zeros(SHAPE, bool)
    mask[:, :640] = True
    assert detect(scene(), mask=mask, fwhm_px=7) == []


def test_a_track_ends_on_the_edge_where_a_bad_margin_begins():
    image = noise()
    add_track(image, track_through(300, 300, 20, 2000, 80, 7), NOISE_ADU)
    image[:, 600:] = np.nan
    [found] = detect(image, fwhm_px=7)
    assert (found.end1, found.x1) == ("edge", pytest.approx(600, abs=6))


def test_min_snr_drops_fainter_tracks():
    assert detect(scene(), min_snr=150) == []


def test_a_saturated_track_is_flagged():
    image = noise()
    add_track(image, track_through(300, 300, 20, 2000, 30_000, 7), NOISE_ADU)
    [found] = detect(np.minimum(image, 4000), fwhm_px=7)
    assert "saturated" in found.flags


@pytest.mark.parametrize("fwhm_px", [1.8, 3, 7, 14])
def test_the_fwhm_comes_from_the_stars(fwhm_px):
    result = search_image(simulate_sky((700, 700), seed=8, fwhm_px=fwhm_px), DetectionSettings())
    assert result.fwhm_px == pytest.approx(1.08 * fwhm_px, rel=0.1)  # the wings widen the fit
    assert result.noise == pytest.approx(NOISE_ADU, rel=0.06)


def test_a_frame_without_stars_says_so():
    result = search_image(noise(), DetectionSettings(), fallback_fwhm_px=7)
    assert (result.detections, result.fwhm_px) == ((), 7)
    assert result.warnings[0].startswith(NO_STARS)


def test_detect_logs_its_warnings(caplog):
    detect(noise())
    assert NO_STARS in caplog.text


def test_two_threads_give_the_same_tracks():
    [found] = search_image(scene(), DetectionSettings(), threads=2).detections
    assert found.flux == pytest.approx(_scene()[2].flux, rel=1e-3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: np.zeros(SHAPE), "no usable pixels"),
        (lambda: np.full(SHAPE, np.nan), "no usable pixels"),
        (lambda: noise((5, 900)), "side under"),
        (lambda: noise() + 3000 * gaussian_filter(noise(seed=1), 12), "clouded or crowded"),
    ],
)
def test_an_image_that_cannot_be_searched_is_no_empty_sky(make, cause):
    with pytest.raises(UnusableImageError, match=cause):
        detect(make(), fwhm_px=7)


@pytest.mark.parametrize("shape", [(16, 16), (17, 400), (33, 50), (33_000, 24)])
def test_tiny_and_thin_images_are_searched(shape):
    assert detect(noise(shape)) == []


@pytest.mark.parametrize(
    "call",
    [
        lambda: detect(np.zeros((3, 50, 50))),
        lambda: detect(noise(), mask=np.zeros((2, 2))),
        lambda: detect(noise(), fwhm_px=-1),
        lambda: detect(noise(), min_snr=float("nan")),
    ],
)
def test_a_wrong_call_is_refused(call):
    with pytest.raises(ValueError, match=r"2-D|mask|fwhm_px|min_snr"):
        call()
