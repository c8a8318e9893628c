import json
import math
import pickle
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import read_catalogue
from tests.sky.passes import (
    NIGHT,
    orbit,
    pass_with,
    random_track,
    read_satellites,
    shifted_passes,
)

SETTINGS = PipelineSettings()
WITH_ZERO_POINT = PipelineSettings(photometry={"zero_points": {"r": 27.0}})


def identified(true, *records, settings=SETTINGS, **changes):
    catalogue = Catalogue(records) if records else None
    return identify_passage(replace(true.passage, **changes), true.frame, settings, catalogue)


def window_s(passage):
    return (passage.utc_latest - passage.utc_earliest).total_seconds()


POLAR, POLAR_RECORD = orbit(90, 14.2)
LEVEL, LEVEL_RECORD = orbit(31, 13.0, number=90002)
TILTED, TILTED_RECORD = orbit(55, 15.0, number=90003)


@pytest.mark.parametrize(
    ("inclination_deg", "rev_day", "inside_ends"),
    [(90, 14.2, 0), (55, 15, 1), (31, 13, 2), (150, 13, 2), (55, 2, 1), (63, 6, 1)],
)
def test_a_pass_gets_its_object_time_and_range(inclination_deg, rev_day, inside_ends):
    satellite, record = orbit(inclination_deg, rev_day)
    true = pass_with(satellite, inside_ends, late_s=1.5, aside_arcmin=2)
    found = identified(true, record, LEVEL_RECORD if inclination_deg != 31 else POLAR_RECORD)
    assert (found.correlation, found.norad_id, found.object_name) == ("correlated", 90001, "TEST")
    assert (found.cospar_id, found.filter) == ("2022-001A", "r")
    assert found.range_km == pytest.approx(true.range_km, rel=0.01)
    assert found.rate_deg_s == pytest.approx(true.rate_deg_s, rel=0.01)
    assert 0 < found.chance_probability < 0.01
    for passage in (found, identified(true)):
        assert passage.utc_earliest <= true.middle <= passage.utc_latest
        timed = [
            pair
            for pair in zip((passage.utc0, passage.utc1), true.end_times, strict=True)
            if pair[0]
        ]
        assert len(timed) == inside_ends
        assert all(abs(seen - real).total_seconds() < 0.1 for seen, real in timed)
    assert window_s(found) < (103 if inside_ends == 0 else 1 if rev_day > 10 else 2)


def test_residuals_are_the_errors_put_in():
    assert identified(pass_with(LEVEL, 2, late_s=2), LEVEL_RECORD).time_residual_s == pytest.approx(
        2, abs=0.15
    )
    found = identified(pass_with(POLAR, 0, aside_arcmin=3), POLAR_RECORD)
    assert abs(found.cross_track_arcmin) == pytest.approx(3, abs=0.4)


@pytest.mark.parametrize("inclination_deg", [31, 150])
def test_two_timed_ends_give_rate_direction_and_height(inclination_deg):
    true = pass_with(orbit(inclination_deg, 13.0)[0], 2)
    found = identified(true, position_angle_deg=None)
    assert found.rate_source == "ends"
    assert found.measured_rate_deg_s == pytest.approx(true.rate_deg_s, rel=0.01)
    assert found.height_km == pytest.approx(true.range_km, rel=0.02)
    assert 0 < found.height_err_km < 100
    assert found.direction_deg == pytest.approx(90 if inclination_deg < 90 else 270, abs=20)


@pytest.mark.parametrize(
    "changes",
    [
        {"end0_err_px": 200.0, "end1_err_px": 200.0},
        {"end0": "unknown", "end1": "unknown"},
        {"light_curve": (1, 50, 90, 90, 50, 1), "light_curve_err": (1,) * 6},
        {"light_curve": (90, 0, 90, 0, 90), "light_curve_err": (1,) * 5, "flags": ("variable",)},
    ],
    ids=["vague", "unknown", "fading", "blinking"],
)
def test_an_end_that_is_not_sharp_gives_no_time(changes):
    found = identified(pass_with(LEVEL, 2), **changes)
    assert (found.utc0, found.utc1, found.rate_deg_s) == (None, None, None)
    assert window_s(found) > 100


def test_an_end_made_by_the_shadow_loses_its_time_once_the_orbit_is_known():
    true = pass_with(POLAR, 0)
    found = identified(true, POLAR_RECORD, end0="inside", end0_err_px=1.0)
    assert (found.correlation, found.utc0) == ("correlated", None)
    assert found.utc_earliest <= true.middle <= found.utc_latest


def test_twins_are_ambiguous():
    found = identified(pass_with(POLAR, 0), POLAR_RECORD, replace(POLAR_RECORD, norad_id=7))
    assert (found.correlation, found.norad_id) == ("ambiguous", None)
    assert {each.norad_id for each in found.candidates} == {7, 90001}
    assert Passage.from_row(json.loads(json.dumps(found.as_row()))) == found


def test_a_track_far_from_its_object_is_uncorrelated():
    assert (
        identified(pass_with(POLAR, 0, aside_arcmin=18), POLAR_RECORD).correlation == "uncorrelated"
    )


def aged(record, days, **changes):
    return replace(record, epoch=record.epoch - timedelta(days), **changes)


def test_a_stale_or_missing_catalogue_never_gives_uncorrelated():
    true = pass_with(POLAR, 0)
    mostly_old = [LEVEL_RECORD, aged(POLAR_RECORD, 30), aged(TILTED_RECORD, 30)]
    for records, reason in (([], "no catalogue"), (mostly_old[1:], "none of"), (mostly_old, "33%")):
        found = identified(true, *records)
        assert found.correlation == "unchecked"
        assert reason in found.correlation_reason
    # What the store gives for a day that is over a year from every epoch.
    far_off = identify_passage(true.passage, true.frame, SETTINGS, Catalogue(()))
    assert "stale" in far_off.correlation_reason


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"latitude_deg": None}, "site"),
        ({"scan_start_utc": None}, "time"),
        ({"clock_offset_s": 40}, "UTSTART"),
    ],
)
def test_a_frame_in_doubt_leaves_its_passages_unchecked(changes, reason):
    true = pass_with(POLAR, 0)
    found = identified(replace(true, frame=replace(true.frame, **changes)), LEVEL_RECORD)
    assert found.correlation == "unchecked"
    assert reason in found.correlation_reason


def test_the_nearest_epoch_is_used():
    found = identified(
        pass_with(POLAR, 0), aged(POLAR_RECORD, 3), POLAR_RECORD, aged(POLAR_RECORD, -5)
    )
    assert found.correlation == "correlated"
    assert found.element_age_days < 1


def test_stored_rows_are_identified_again_and_lose_an_old_identity():
    true = pass_with(TILTED, 1)
    frame = FrameResult.from_row(json.loads(json.dumps(true.frame.as_row())))
    stored = Passage.from_row(json.loads(json.dumps(identified(true).as_row(), allow_nan=False)))
    catalogue = pickle.loads(pickle.dumps(Catalogue([TILTED_RECORD])))
    known = identify_passage(stored, frame, SETTINGS, catalogue)
    assert known.norad_id == 90003
    again = identify_passage(known, frame, SETTINGS, Catalogue([POLAR_RECORD]))
    assert (again.correlation, again.norad_id, again.range_km) == ("uncorrelated", None, None)


def test_a_staring_frame_s_window_is_its_exposure():
    true = pass_with(POLAR, 0)
    start = true.middle.replace(microsecond=0) - timedelta(seconds=10)
    frame = replace(true.frame, scan_start_utc=None, start_utc=start, exposure_s=30.0)
    found = identified(replace(true, frame=frame))
    assert (found.utc_earliest, window_s(found)) == (start, 30)
    assert identified(replace(true, frame=frame), POLAR_RECORD).norad_id == 90001


def test_magnitude_says_where_its_rate_came_from():
    true = pass_with(LEVEL, 2)
    expected = 27 - 2.5 * math.log10(
        1e6 / abs(true.end_times[1] - true.end_times[0]).total_seconds()
    )
    height = {"assumed_height_km": true.range_km}
    assumed = PipelineSettings(photometry={"zero_points": {"r": 27.0}} | height)
    for source, found in {
        "orbit": identified(true, LEVEL_RECORD, settings=WITH_ZERO_POINT),
        "ends": identified(true, settings=WITH_ZERO_POINT),
        "assumed_height": identified(true, settings=assumed, end0="unknown", end1="unknown"),
    }.items():
        assert found.rate_source == source
        assert found.magnitude == pytest.approx(expected, abs=0.1)
        assert (found.rate_deg_s is None) == (source == "assumed_height")
    assert identified(true, LEVEL_RECORD).magnitude is None


def test_beyond_the_iers_table_identification_still_works(monkeypatch):
    monkeypatch.setattr(earth, "_ut1_table", dict)
    assert earth.ut1_err_s(NIGHT.timestamp()) == 0.5
    assert identified(pass_with(TILTED, 1), TILTED_RECORD).correlation == "correlated"


def test_against_the_whole_catalogue(samples):
    path = samples / "orbits/catalogue_2022-01-22.3le"
    catalogue, rng = Catalogue(read_catalogue(path).records), np.random.default_rng(3)
    for true in shifted_passes(read_satellites(path), 12, rng):
        found = identify_passage(true.passage, true.frame, SETTINGS, catalogue)
        assert true.norad_id in {found.norad_id, *(each.norad_id for each in found.candidates)}
    for track in filter(None, (random_track(rng) for _ in range(12))):
        assert (
            identify_passage(track.passage, track.frame, SETTINGS, catalogue).correlation
            == "uncorrelated"
        )

    runaway = [each.norad_id for each in catalogue.records].index(50726)
    times = NIGHT.timestamp() + np.arange(0, 43200, 600.0)
    radius_km = np.linalg.norm(catalogue.propagate(np.array([runaway]), times)[0], axis=-1)
    assert not (radius_km > 10_000).any()
