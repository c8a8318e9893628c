"""`detect(reference=...)`, and the model that it subtracts."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import ilmt_streaks
from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.prepare.difference import references_in, sky_image
from ilmt_streaks.detection.resolve.cuts import failed
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.reference.register import align, resample
from ilmt_streaks.reference.subtract import fit_model
from ilmt_streaks.simulation.nights import Night, Patch
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.tracks import add_track, track_through
from tests.detection.real_frames import labelled_tracks, read_pixels, score
from tests.reference.nights import crowded, pixels

TONIGHT = Night(9)
TRACK = track_through(384, 384, 33, 2000, 14, TONIGHT.fwhm_px)


def earlier(count):
    return [pixels(crowded(), crowded().night(number, "r")) for number in range(count)]


def search(image, *references):
    return search_image(image, DetectionSettings(), references=references_in(references))


def test_a_track_in_a_crowd_is_found_against_turned_mirrored_and_scaled_references():
    image, (a, b, c) = pixels(crowded(), TONIGHT, TRACK), earlier(3)
    turned = ndimage.rotate(c, 25, order=3, cval=np.nan)
    [found] = ilmt_streaks.detect(image, reference=[a[::-1, 9:] / 70, np.rot90(b) + 500, turned])
    assert TRACK.distance_px(found) < 14
    assert ilmt_streaks.detect(image) == []


@pytest.mark.parametrize(("reference_fwhm_px", "left"), [(5.5, 0.05), (8.5, 0.12)])
def test_stars_go_whichever_side_is_sharper_and_however_cloud_and_columns_dim_them(
    reference_fwhm_px, left
):
    rng, patch = np.random.default_rng(0), Patch((1024, 1024), seed=2, stars_per_mpx=1500)
    image = patch.image(TONIGHT, faults=False)
    image = 1000 + (image - 1000) * np.linspace(0.75, 1, 1024, dtype=np.float32)[:, None]
    image *= rng.normal(1, 0.02, 1024).astype(np.float32)
    other = patch.image(Night(0, fwhm_px=reference_fwhm_px, shift_px=(20.3, -9.6)), faults=False)
    frame, reference = sky_image(image)[0], sky_image(other)[0]
    model = fit_model(frame, resample(reference, align(frame, reference)))
    before, after = (ndimage.gaussian_filter(frame.values - x, 1.2) for x in (0, model.values))
    stars = (before > 20 * NOISE_ADU) & (before < 500 * NOISE_ADU) & model.covered
    assert stars.sum() > 300 and np.median(np.abs(after / before)[stars]) < left


def test_flux_is_kept():
    image, track = pixels(crowded(), TONIGHT), replace(TRACK, snr=100)
    flux = add_track(image, track, NOISE_ADU)
    [found] = ilmt_streaks.detect(image, reference=earlier(3))
    assert found.flux == pytest.approx(flux, rel=0.07)


@pytest.mark.parametrize("snr", [40, 1000])
def test_a_track_in_the_only_reference_makes_none(snr):
    other = pixels(crowded(), Night(0), replace(TRACK, snr=snr))
    assert ilmt_streaks.detect(pixels(crowded(), TONIGHT), reference=other) == []


def test_what_is_left_of_a_fixed_line_fails_its_check_and_a_track_passes():
    def seen(night, snr, *tracks):
        spike = track_through(300, 420, 120, 2000, snr, night.fwhm_px)
        return pixels(crowded(), replace(night, shift_px=(0, 0), turn_deg=0), spike, *tracks)

    references = [seen(crowded().night(number, "r"), 40) for number in range(3)]
    result = search(seen(TONIGHT, 70, TRACK), *references)
    [found] = result.detections
    assert TRACK.distance_px(found) < 14
    assert ["not_fixed"] in [failed(line.checks) for line in result.rejected]


def test_the_border_of_a_reference_makes_no_track_and_the_rest_is_searched():
    y, x = np.indices(crowded().shape)
    part = np.where(x + 0.6 * y < 520, earlier(1)[0], np.nan)
    track = track_through(640, 600, 130, 2000, 200, TONIGHT.fwhm_px)
    result = search(pixels(crowded(), TONIGHT, track), part)
    assert result.reference_frames == 1
    assert [track.distance_px(each) < 7 for each in result.detections] == [True]


def test_references_that_cannot_serve_change_nothing_and_are_named():
    image = pixels(crowded(), TONIGHT, replace(TRACK, snr=60))
    other_sky = Patch((768, 768), seed=5).image(TONIGHT)
    useless = 3 * image[4:, 7:], other_sky, np.zeros((64, 64)), np.full((64, 64), np.nan)
    result, alone = search(image, *useless), search(image)
    assert result.detections == alone.detections != () and result.reference_frames == 0
    assert "reference 1 was not subtracted: it is a copy" in result.warnings[0]
    assert ["do not match" in each for each in result.warnings[1:]] == [True] * 3


def test_a_reference_that_is_no_image_is_refused_by_its_number():
    with pytest.raises(ValueError, match="reference 2: an image is a 2-D array"):
        ilmt_streaks.detect(earlier(1)[0], reference=[earlier(2)[1], np.zeros(9)])


def test_real_frames_of_the_same_sky_show_both_tracks(samples):
    entries = json.loads((samples / "frames/more.json").read_text())["files"]
    series = {each["path"][-14:-11]: each for each in entries if "series/skycamt" in each["path"]}
    others = [read_pixels(samples, series[number]) for number in ("386", "388", "225")]
    found = ilmt_streaks.detect(read_pixels(samples, series["389"]), reference=others)
    misses_px, false = score(found, labelled_tracks(series["389"]))
    assert max(misses_px[:2]) < 5 and false == []
