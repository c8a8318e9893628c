import numpy as np
import pytest

from ilmt_streaks.pictures.cutout import read_cutout
from ilmt_streaks.pictures.evidence import PLANE_CELLS, evidence_pngs, local_plane
from ilmt_streaks.pictures.preview import preview_png
from ilmt_streaks.pictures.profile import cross_profile
from ilmt_streaks.pictures.track import straighten_band
from ilmt_streaks.simulation.tracks import Track, add_track
from tests.pictures.scenes import PLAIN, contrast, decoded, detection_of, scene

VIEWS = ("frame", "reference", "difference")
MIDDLE = PLANE_CELLS // 2
CELLS_PER_FWHM = 6


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(100, 5, shape).astype(np.float32)


def marked(png):
    """Rows and columns of the pixels in the colour of marks."""
    colours = decoded(png, "RGB")
    return np.nonzero(colours[..., 0] != colours[..., 2])


def test_peak_in_white_noise_has_the_tracks_snr():
    track, peaks = Track(20, 30, 490, 400, 20, 7), []
    for seed in range(8):
        image = noise((512, 512), seed)
        add_track(image, track, 5)
        peaks.append(local_plane(straighten_band(image, detection_of(track)))[MIDDLE, MIDDLE])
    assert np.mean(peaks) == pytest.approx(20, rel=0.12)


def test_peak_lies_at_the_tracks_offset_and_tilt():
    image = noise((512, 512))
    add_track(image, Track(0, 256 + 6, 511, 256 + 30, 15, 6), 5)
    plane = local_plane(straighten_band(image, detection_of(Track(0, 256, 511, 256, 15, 6))))
    peak = np.array(np.unravel_index(plane.argmax(), plane.shape))
    assert (peak - MIDDLE) / CELLS_PER_FWHM == pytest.approx([3, 2], abs=0.4)


def test_plane_of_a_faint_track_peaks_in_the_middle():
    assert decoded(evidence_pngs(*scene(2))["radon"])[MIDDLE, MIDDLE] > 220


@pytest.mark.parametrize("snr", [30, 55, 150])
def test_stars_on_a_track_stay_out_of_its_profile_and_plane(snr):
    image, track = noise((512, 512)), Track(0, 256, 511, 256, snr, 4)
    flux = add_track(image, track, 5)
    y, x = np.indices(image.shape)
    for column in range(40, 512, 90):
        image += 500 * np.exp(-((x - column) ** 2 + (y - 257) ** 2) / 5.8)
    band = straighten_band(image, detection_of(track))
    offsets_px, counts = cross_profile(band)
    assert offsets_px[counts.argmax()] == 0
    assert counts.sum() * band.step_px == pytest.approx(flux / 512, rel=0.2)
    assert 0.7 * snr < local_plane(band).max() < 1.1 * snr


def test_stored_picture_gives_its_pixels_back():
    image = noise((300, 400))
    image[50, 60], image[70, 80], image[90, 100] = 50_000, 40, np.nan
    png = evidence_pngs(image, detection_of(Track(50, 40, 350, 40, 20, 4)))["frame"]
    pixels, _ = read_cutout(png)
    np.testing.assert_allclose(pixels, image, atol=0.55 * 5, rtol=0.045)


def test_reference_is_shown_and_taken_from_the_other_pictures():
    image, found = noise((256, 256)), detection_of(Track(0, 99, 255, 99, 20, 4))
    reference = np.zeros_like(image)
    add_track(reference, Track(0, 99, 255, 99, 300, 4), 5)
    pngs = evidence_pngs(image + reference, found, reference=reference)
    frame, model, difference = (read_cutout(pngs[kind])[0][99].mean() for kind in VIEWS)
    assert frame - 100 == pytest.approx(model, rel=0.05) and model > 30
    assert difference == pytest.approx(0, abs=1)
    assert contrast(pngs["track"]) < PLAIN


@pytest.mark.parametrize("shape", [(700, 300), (9000, 64), (3, 16_000)])
def test_preview_is_small_and_upright(shape):
    image = noise(shape)
    image[-shape[0] // 3 :, -shape[1] // 5 :] += 1000
    shown = decoded(preview_png(lambda start, stop: image[start:stop], shape))
    assert shown.size < 1.05 * 320**2
    assert shown[0, -1] == 255 and shown[-1, 0] < 100


def test_marks_flank_the_track_with_y_upwards():
    png = evidence_pngs(noise((300, 400)), detection_of(Track(50, 40, 350, 40, 20, 4)))["frame"]
    rows, columns = marked(png)
    assert set(299 - rows) == {30, 50}
    assert (columns.min(), columns.max()) == (50, 350)


def test_image_is_left_as_it_was():
    image, found = scene(0)
    before = image.copy()
    evidence_pngs(image, found)
    assert np.array_equal(image, before)


@pytest.mark.parametrize(
    ("image", "track"),
    [
        (np.zeros((64, 64), np.float32), Track(0, 0, 63, 63, 9, 3)),
        (np.full((64, 64), np.nan, np.float32), Track(0, 0, 63, 63, 9, 3)),
        (noise((32, 33)), Track(10, 10, 12, 11, 1e4, 1)),
        (noise((256, 256)), Track(0, 9, 255, 200, 50, 120)),
        (noise((256, 256)), Track(100, -3000, 120, 3000, 30, 3)),
        (noise((34_000, 40)), Track(5, 0, 30, 33_999, 30, 3)),
    ],
    ids=["flat", "masked", "short", "wide", "beyond the rows", "a whole strip"],
)
def test_odd_input_still_gives_four_small_pictures(image, track):
    pngs = evidence_pngs(image, detection_of(track), star_fwhm_px=3)
    assert set(pngs) == {"frame", "track", "profile", "radon"}
    assert len(evidence_pngs(image, detection_of(track), reference=np.zeros_like(image))) == 6
    assert all(max(decoded(png).shape) <= 512 for png in pngs.values())
