from datetime import timedelta

import numpy as np
import pytest

from ilmt_streaks.survey.limit import pooled_limit
from ilmt_streaks.survey.report import summary
from tests.survey import archive
from tests.survey.archive import NIGHT, report_of
from tests.survey.crossing_objects import search_with_objects

TRUE_LIMIT = 9.0 + 0.14 * 1.2  # where 55.6% pass the threshold, of which a tenth is lost


def trials(rng, count):
    snrs = np.exp(rng.uniform(np.log(5), np.log(140), count))
    found = (rng.normal(snrs, 1.2) > 9) & (rng.random(count) > 0.1)
    return snrs, np.where(found, snrs, np.nan)


@pytest.mark.parametrize("count", [24, 150, 2000])
def test_the_interval_holds_the_true_limit(count):
    rng, limits = np.random.default_rng(count), []
    for _ in range(100):
        outcomes = np.rec.fromarrays(
            [*trials(rng, count), np.zeros(count)], names="snr,found_snr,night"
        )
        limits.append(pooled_limit(outcomes, 0, 0))
    limits = [each for each in limits if each]
    assert len(limits) > 90
    assert np.mean([each.low <= TRUE_LIMIT <= each.high for each in limits]) >= 0.88
    assert np.mean([each.is_good for each in limits]) == pytest.approx(float(count > 24), abs=0.3)


def test_a_night_of_few_tracks_borrows_from_its_neighbours(sqlite):
    rng = np.random.default_rng(0)
    with sqlite.write() as connection:
        for days in range(-10, 11):
            [(search_id, _)] = archive.add_night(connection, NIGHT + timedelta(days=days), 1)
            pairs = [
                (snr, None if np.isnan(x) else x) for snr, x in np.c_[trials(rng, 24)].tolist()
            ]
            archive.add_injections(connection, {search_id: pairs})
    report = report_of(sqlite)
    limit = report["completeness"]
    assert limit["injected"] == 24 and limit["half_limit_is_good"]
    assert report["rates"]["limit_snr"] == pytest.approx(TRUE_LIMIT, rel=0.15)
    assert 1 < limit["half_limit_nights"] < 21
    assert "pooled over" in summary.headlines(report)["50% limit"]
    limits = [night["half_limit_snr"] for night in report_of(sqlite, None, None)["nights"]]
    assert limits == pytest.approx([TRUE_LIMIT] * 21, rel=0.2)


def test_objects_are_found_above_a_frames_limiting_magnitude_and_missed_below_it(tmp_path):
    """`tests.benchmarks.limits` measures where the change lies, to a few hundredths."""
    limit = search_with_objects(tmp_path / "empty.fits", 0, 512, [])[0].limiting_magnitude
    found = [
        search_with_objects(tmp_path / f"{seed}.fits", seed, 512, [limit - 0.5, limit + 0.5])[1]
        for seed in range(1, 5)
    ]
    brighter, fainter = np.sum(found, axis=0)
    assert brighter >= 3 and fainter == 0
