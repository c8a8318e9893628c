"""Frames as other observatories take them, from the samples' own simulator."""

import importlib.util

import numpy as np
import pytest
from astropy.io import fits
from scipy import ndimage

from ilmt_streaks import detect, track_mask
from ilmt_streaks.detection.detector import search_image
from ilmt_streaks.detection.prepare.seeing import stellar_fwhm_px
from ilmt_streaks.detection.resolve.checks import TRAILED
from ilmt_streaks.detection.settings import DetectionSettings
from ilmt_streaks.imaging.noise import white_noise
from ilmt_streaks.simulation.sky import NOISE_ADU
from ilmt_streaks.simulation.tracks import Track, add_track
from tests.detection.known import fails
from tests.detection.real_frames import score
from tests.detection.scenes import starry

# By case: the range of the first track's S/N, and a flag that it must have.
CASES = {
    "wind_fast": (900, 1100, None),
    "fisheye_arc": (270, 330, "curved"),
    "aircraft": (300, 2000, "wide"),
    "few_photons": (20, 50, None),
    "raw_bayer": (11, 17, None),
    "doughnuts": (40, 80, None),
    "trailed_stars": (50, 70, None),
    "upsampled": (19, 31, None),
}


def load_cases(samples, name="cameras"):
    spec = importlib.util.spec_from_file_location(name, samples / "cases" / f"{name}.py")
    spec.loader.exec_module(cases := importlib.util.module_from_spec(spec))
    return cases


def faults_in(cases, name, seed, transposed):
    """Search one case, and return what is wrong with the result."""
    made = getattr(cases, name)(np.random.default_rng(seed))
    image = made if isinstance(made, np.ndarray) else made.data
    ends = [(b, a, d, c) if transposed else (a, b, c, d) for a, b, c, d in cases.TRUTH[name]]
    result = search_image(image.T if transposed else image, DetectionSettings())
    misses_px, false = score(result.detections, [Track(*each, 0, 4) for each in ends])
    if not np.isfinite(misses_px).all():
        return ["missed"]
    (least, most, flag), first = CASES[name], result.detections[0]
    holds = {
        "a false track": not false,
        f"S/N {first.snr:.0f}": least < first.snr < most,
        f"not {flag}": flag is None or flag in first.flags,
        "in part": first.length_px > 0.9 * Track(*ends[0], 0, 4).length_px,
        "shallow": name not in ("raw_bayer", "few_photons") or result.depth > 0.85,
        "masked": name != "few_photons" or result.masked_fraction < 0.2,
        "the warning of trails": (TRAILED in result.warnings) == (name == "trailed_stars"),
    }
    return [fault for fault, is_right in holds.items() if not is_right]


@pytest.mark.parametrize(("seed", "transposed"), [(1, False), (2, True)])
@pytest.mark.parametrize("name", CASES)
def test_each_case_gives_its_tracks_and_nothing_else(request, samples, name, seed, transposed):
    if (name, seed) == ("doughnuts", 2):
        request.applymarker(fails("among so many bright stars, it is barely above the threshold"))
    assert faults_in(load_cases(samples), name, seed, transposed) == []


def test_the_inner_tracks_of_a_tight_train_are_no_fringes(samples, tmp_path):
    load_cases(samples, "make").tight_train(tmp_path)
    assert len(detect(fits.getdata(tmp_path / "tight_train.fits"))) == 12


def test_a_shaken_track_keeps_its_flux_and_its_mask_covers_it():
    image = starry(np.random.default_rng(0), 600, 3.5)
    wobble_px = tuple(4 * np.sin(np.linspace(0, 60, 400)))
    light = np.zeros_like(image)
    flux = add_track(light, Track(-5, 100, 605, 480, 800, 3.5, wobble_px=wobble_px), NOISE_ADU)
    [found] = search_image(image + light, DetectionSettings()).detections
    assert found.flux == pytest.approx(flux, rel=0.03)
    assert found.fwhm_px == pytest.approx(3.5, rel=0.15)
    assert light[track_mask([found], image.shape)].sum() > 0.99 * flux


def test_hot_pixels_that_debayering_has_spread_are_not_the_stars():
    rng = np.random.default_rng(1)
    hot = np.zeros((700, 700))
    hot.flat[rng.integers(hot.size, size=400)] = rng.uniform(1000, 8000, 400)
    spread = ndimage.convolve(hot, np.outer([0.5, 1, 0.5], [0.5, 1, 0.5]))
    image = (starry(rng, 700, 5.0) + spread).astype(np.float32)
    assert stellar_fwhm_px(image) == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize("sigma_px", [0, 0.6, 1.0])
def test_smoothing_does_not_lower_the_noise_of_a_sum(sigma_px):
    noise = np.random.default_rng(2).normal(0, 10, (800, 800)).astype(np.float32)
    assert white_noise(ndimage.gaussian_filter(noise, sigma_px), 5) == pytest.approx(10, rel=0.15)
