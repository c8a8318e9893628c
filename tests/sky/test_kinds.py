"""From a cross profile to a range and odds. The profiles are drawn in pixels, and then binned."""

import math

import numpy as np
import pytest

from ilmt_streaks.detection.defocus import Seeing, fit_defocus
from ilmt_streaks.detection.results import CrossProfile
from ilmt_streaks.imaging.pupil import defocus_km_px, track_profile
from ilmt_streaks.pipeline.derive.kind import DECISIVE_ODDS
from ilmt_streaks.sky.kinds import LOWEST_ORBIT_KM, range_from_width

STARS = Seeing(fwhm_px=7, moffat_beta=3, scatter=0.1)
ACROSS = np.arange(-160, 160) + 0.5
DECISIVE = math.log10(DECISIVE_ODDS)


def ranged(rng, range_km, snr, *, seeing=1, beta=3, apart_px=0, size_m=0, aperture_m=4, cosine=1):
    km_px = defocus_km_px(aperture_m, 0.327)
    shape = (7 * seeing, km_px / range_km, 0.2, beta)
    light = sum(track_profile(ACROSS - 0.3 + way * apart_px / 2, *shape) for way in (-1, 1))
    if size_px := round(size_m / aperture_m * km_px / range_km):
        light = np.convolve(light, np.ones(size_px), "same")
    width_px = np.ptp(ACROSS[light > light.max() / 2]) + 1
    noisy = light * snr / np.linalg.norm(light) + rng.normal(size=len(ACROSS))
    across, level = (each.reshape(-1, 2).mean(axis=1) for each in (ACROSS, noisy))
    profile = CrossProfile(across, level, np.full(len(level), 2.0))
    fit = fit_defocus(profile, width_px, STARS, [0.2], km_px / LOWEST_ORBIT_KM)
    return range_from_width(fit, aperture_m, km_px, cosine)


def holds(found, range_km):
    return (found.min_km or 0) <= range_km <= (found.max_km or math.inf)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_faint_meteors_and_orbits_are_told_apart_though_the_seeing_differs(rng):
    cases = [(km, seeing) for km in (80, 100, 120, 300, 550, 1500) for seeing in (0.9, 1, 1.1)]
    found = [(km, ranged(rng, km, 15, seeing=seeing)) for km, seeing in cases]
    odds = np.array([each.log_odds * (1 if km < 200 else -1) for km, each in found])
    assert odds.min() > 0 and np.sum(odds > DECISIVE) >= len(cases) - 1
    assert sum(holds(each, km) for km, each in found) >= len(cases) - 1


@pytest.mark.parametrize(
    ("range_km", "unlike"),
    [(100, {}), (100, {"size_m": 2}), (400, {"size_m": 2}), (1000, {"beta": None})],
)
def test_a_bright_tracks_interval_allows_for_its_size_and_its_wings(rng, range_km, unlike):
    assert holds(ranged(rng, range_km, 2000, **unlike), range_km)


def test_a_meteors_range_is_bounded_and_a_far_objects_is_not(rng):
    meteor, far = ranged(rng, 95, 100), ranged(rng, 20_000, 100)
    assert 85 < meteor.min_km < meteor.range_km < meteor.max_km < 135
    assert far.min_km > 300 and far.range_km is far.max_km is None


@pytest.mark.parametrize("apart_px", [11, 16, 25])
def test_a_close_pair_is_no_meteor_and_has_no_range(rng, apart_px):
    pair = ranged(rng, 550, 60, apart_px=apart_px)
    assert pair.log_odds < -DECISIVE and pair.range_km is pair.max_km is None


def test_a_small_mirror_tells_nothing(rng):
    for range_km in (100, 800):
        assert abs(ranged(rng, range_km, 300, aperture_m=0.2).log_odds) < 0.5


def test_a_meteor_low_in_the_sky_is_as_far_as_an_orbit_overhead(rng):
    assert (
        ranged(rng, 260, 100).log_odds < -DECISIVE < 0 < ranged(rng, 260, 100, cosine=0.35).log_odds
    )
