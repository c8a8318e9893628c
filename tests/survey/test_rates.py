"""The detector here is a formula. `tests.benchmarks.surveys` does the same with the real one."""

from datetime import timedelta

import numpy as np
import pytest
from scipy.special import expit

from ilmt_streaks.survey.report import summary
from tests.survey import archive
from tests.survey.archive import NIGHT, report_of
from tests.survey.population import Population, run_surveys, score

THRESHOLD_SNR = 7.0


def detector(rng, kept=0.85, sigmas_apart=20):
    """It keeps a share of the S/N, adds noise, and loses one track in ten however bright.

    The two kinds' widths are `sigmas_apart` at the threshold, and more in brighter tracks.
    """

    def respond(snrs, places, kind):
        measured = rng.normal(snrs * (kept(places) if callable(kept) else kept))
        found = (measured > THRESHOLD_SNR) & (rng.random(len(snrs)) > 0.1)
        apart = sigmas_apart * np.abs(measured) / THRESHOLD_SNR
        width = (apart if kind == "meteor" else -apart) / 2 + rng.normal(size=len(snrs))
        return np.where(found, measured, np.nan), expit(width * apart)

    return respond


def test_five_meteors_for_each_piece_of_debris_do_not_enter_its_rate(sqlite):
    rng, population = np.random.default_rng(3), Population(5, 1.0, meteors_each=5)
    respond = detector(rng, sigmas_apart=1.5)  # so that about a third are of unknown kind
    results = run_surveys(sqlite, 40, 200, population, respond, THRESHOLD_SNR, rng)
    for meteors in (False, True):
        held, ratio = score(results, population, "corrected", meteors=meteors)
        assert held >= 0.88 and ratio == pytest.approx(1, abs=0.1)


def test_the_corrected_interval_holds_the_truth_where_the_raw_one_falls_short(sqlite):
    rng, population = np.random.default_rng(0), Population(per_hour=20, slope=1.2)
    haze = rng.uniform(0.55, 1, 200)  # so that the tracks of one frame fare alike
    respond = detector(rng, lambda places: rng.permutation(haze)[places])
    results = run_surveys(sqlite, 200, 200, population, respond, THRESHOLD_SNR, rng)
    held, ratio = score(results, population, "corrected")
    assert 0.91 <= held <= 0.99 and ratio == pytest.approx(1, abs=0.05)
    held, ratio = score(results, population, "raw")
    assert held < 0.5 and ratio < 0.8


@pytest.mark.parametrize("slope", [0.5, 2.0])
def test_a_long_survey_recovers_the_rate_the_slope_and_the_limit(sqlite, slope):
    rng, population = np.random.default_rng(1), Population(per_hour=60, slope=slope)
    [rates] = run_surveys(sqlite, 1, 8000, population, detector(rng), THRESHOLD_SNR, rng)
    # 90% of 55.6% is a half, and 55.6% of a Gaussian lies below 0.14 sigma.
    assert rates["limit_snr"] == pytest.approx((THRESHOLD_SNR + 0.14) / 0.85, abs=0.3)
    assert rates["efficiency"]["slope"] == pytest.approx(slope, rel=0.06)
    assert score([rates], population, "corrected")[1] == pytest.approx(1, abs=0.06)


def test_each_night_weighs_by_its_hours_however_many_tracks_it_got(sqlite):
    """All is found in 90 frames, and nothing in 10. A third night has no injected tracks."""
    snrs = np.geomspace(10, 100, 40).tolist()
    with sqlite.write() as connection:
        good, bad, _ = (
            archive.add_night(connection, NIGHT + timedelta(days=days), frames)
            for days, frames in enumerate([90, 10, 100])
        )
        found = [(9, None), *zip(snrs, snrs, strict=True)]
        missed = [(snr, None) for snr, _ in found]
        archive.add_injections(connection, {good[0][0]: found} | {each: missed for each, _ in bad})
    report = report_of(sqlite, None, None, limit_snr=10)
    assert report["rates"]["efficiency"]["value"] == pytest.approx(0.9)
    assert "only 50% of the hours" in summary.headlines(report)["50% limit"]
    assert [night["injected"] for night in report["nights"]] == [41, 410, 0]


def test_no_rate_is_corrected_above_the_injected_tracks(sqlite):
    rng, population = np.random.default_rng(2), Population(per_hour=60, slope=1)
    run_surveys(sqlite, 1, 300, population, detector(rng), THRESHOLD_SNR, rng)
    assert report_of(sqlite, limit_snr=20)["rates"]["corrected"]
    rates = report_of(sqlite, limit_snr=200)["rates"]
    assert rates["raw"]["count"]["value"] > 0 and rates["corrected"] is None
