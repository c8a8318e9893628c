import json
import math
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import AltAz, EarthLocation, get_sun
from astropy.time import Time
from astropy.utils import iers

from ilmt_streaks.detection.detector import NO_STARS
from ilmt_streaks.detection.scan.thresholds import WHOLE_LINE_SHARE, thresholds
from ilmt_streaks.detection.scan.views import widths_px
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.queue.results import save_search
from ilmt_streaks.store.verdicts import record_verdict
from ilmt_streaks.survey.report import summary
from ilmt_streaks.survey.report.digest import digest_text, night_digest
from ilmt_streaks.survey.report.page import render_html
from ilmt_streaks.survey.settings import SurveySettings
from tests.sky.passes import LATITUDE_DEG, ROW_S
from tests.store.records import arrive, fail_next, store_result
from tests.survey import archive
from tests.survey.archive import EVENING, NIGHT, report_of, tile, tile_starts, track_at

DAY = timedelta(days=1)


def after(seconds):
    return EVENING + timedelta(seconds=seconds)


def store(database, *results):
    with database.write() as connection:
        return [each for result in results for each in store_result(connection, result)]


def digest_of(database):
    with database.read() as connection:
        digest = night_digest(connection, NIGHT, PipelineSettings(), SurveySettings())
    return json.loads(json.dumps(digest, allow_nan=False))


def test_a_night_with_no_frames_has_no_rate(database):
    store(database, tile(EVENING + DAY, detections=(track_at(EVENING + DAY),)))
    report = report_of(database)
    assert report["frames"]["total"] == report["counts"]["detections"] == 0
    assert report["coverage"]["hours"] == 0
    assert report["rates"]["all"]["per_hour"] is report["rates"]["corrected"] is None
    assert "There are no frames of these nights." in render_html(report)
    assert digest_of(database)["summary"] == "night of 2022-01-22: no frames"


def test_the_headline_warns_of_unvetted_tracks_and_too_few_injected_ones(sqlite):
    first, second = store(sqlite, tile(EVENING, detections=(track_at(EVENING),) * 2))
    with sqlite.write() as connection:
        record_verdict(connection, first, "real", None, None)
    headline = render_html(report_of(sqlite)).partition("<h2>")[0]
    assert "Not vetted: 1 of 2 detections" in headline and "Too few injected tracks (0)" in headline
    with sqlite.write() as connection:
        record_verdict(connection, second, "artefact", None, None)
    assert "Not vetted" not in render_html(report_of(sqlite))


def test_a_night_with_no_detections_gives_an_upper_limit(database):
    store(database, *map(tile, tile_starts(18)))
    report = report_of(database)
    assert report["coverage"]["hours"] == pytest.approx(0.5)
    upper = -math.log(0.025) / 0.5  # the rate at which half an hour is empty one time in 40
    assert report["rates"]["all"]["per_hour"] == pytest.approx(
        {"value": 0, "low": 0, "high": upper}
    )
    assert report["counts"]["uncorrelated_share"] is None
    assert "Nothing was detected." in render_html(report)
    digest = digest_of(database)
    assert digest["summary"] == "night of 2022-01-22: no detections in 0.5 clear hours"
    assert "Orbital, all: 0 (0 to 7.38) per hour" in digest_text(digest)


def test_a_night_runs_across_utc_midnight_from_local_noon_to_noon(database):
    # Local mean noon is at 06:41 UTC.
    times = ["22T06:30", "22T06:50", "22T23:57", "22T23:59", "23T00:01", "23T06:30", "23T06:50"]
    starts = [datetime.fromisoformat(f"2022-01-{time}Z") for time in times]
    store(database, *(tile(start, detections=(track_at(start),)) for start in starts))
    report = report_of(database)
    assert (report["frames"]["clear"], report["counts"]["detections"]) == (5, 5)
    assert report["rates"]["all"]["per_hour"]["value"] == pytest.approx(36)
    by_hour = {
        each["from"]: each["count"] for each in report["distributions"]["hours_from_midnight"]
    }
    assert by_hour[5] == 3  # UTC midnight is at 05:19 local time
    every = report_of(database, None, None)
    assert (every["from"], every["to"]) == ("2022-01-21", "2022-01-23")
    assert [night["detections"] for night in every["nights"]] == [1, 5, 1]
    assert json.dumps(every, allow_nan=False) and "nights of 2022-01-21" in render_html(every)


def test_failed_clouded_and_untimed_frames_are_left_out_but_masked_sky_is_not(database):
    untimed = dict.fromkeys(["start_utc", "end_utc", "observed_s", "scan_start_utc"])
    store(
        database,
        tile(after(0), masked_fraction=0.25, detections=(track_at(after(50)),)),
        tile(after(100), masked_fraction=0.75),
        tile(after(200), warnings=(f"{NO_STARS}; more",), detections=(track_at(after(250)),)),
        tile(after(300), **untimed),
    )
    with database.write() as connection:
        arrive(connection, "bad.fits")
        fail_next(connection, "unreadable")
        arrive(connection, "new.fits")
    report = report_of(database, None, None)
    kinds = {"clear": 2, "clouded": 1, "untimed": 1, "repeated": 0, "failed": 1, "waiting": 1}
    kinds["skipped"] = 0
    assert report["frames"] == {"total": 6} | kinds
    assert report["from"] == report["to"] == str(NIGHT) < report["nights"][-1]["night"]
    coverage = [report["coverage"][name] for name in ("hours", "width_deg", "area_deg2")]
    assert coverage == pytest.approx([200 / 3600, 0.4, 0.32])
    assert (report["counts"]["detections"], report["counts"]["outside_coverage"]) == (2, 1)
    rates = [report["rates"]["all"][f"per_{unit}hour"]["value"] for unit in ("", "deg_", "deg2_")]
    assert rates == pytest.approx([18, 18 / 0.4, 18 / 0.16])


def test_meteors_have_their_own_rate_and_a_verdict_outranks_the_kind(database):
    kinds = ["orbital"] * 3 + ["meteor"] * 5
    found = tuple(track_at(EVENING, kind=kind, correlation="uncorrelated") for kind in kinds)
    ids = store(database, tile(EVENING, detections=found))
    with database.write() as connection:
        record_verdict(connection, ids[0], "meteor", None, None)
    report = report_of(database)
    assert report["rates"]["all"]["per_hour"]["value"] == pytest.approx(2 * 36)
    assert report["rates"]["meteors"]["all"]["per_hour"]["value"] == pytest.approx(6 * 36)
    assert sum(each["count"] for each in report["distributions"]["snr"]) == 2
    assert (report["counts"]["uncorrelated"], report["counts"]["unchecked"]) == (2, 6)
    assert (
        "2 orbital objects in 0.0278 clear hours; also 6 meteors" in digest_of(database)["summary"]
    )


def test_tracks_of_which_nothing_is_known_may_be_all_debris_or_none(sqlite):
    store(sqlite, tile(EVENING, detections=(track_at(EVENING, kind="unknown"),) * 40))
    report = report_of(sqlite)
    count = report["rates"]["all"]["count"]
    assert count["low"] < 1 and count["value"] == 20 and count["high"] > 40
    assert "40 of unknown kind" in render_html(report)


def test_a_frame_from_another_site_keeps_its_own_time_and_is_named(sqlite):
    arizona = {"latitude_deg": 35.1, "longitude_deg": -111.5, "path": "lowell.fits"}
    ours = [tile(start, detections=(track_at(start),)) for start in tile_starts(3)]
    store(sqlite, tile(EVENING, **arizona), *ours)
    report = report_of(sqlite, None, None)
    by_hour = {each["from"]: each for each in report["distributions"]["hours_from_midnight"]}
    # 14:00 UTC is 19:19 at the ILMT, and 06:34 in Arizona.
    assert (by_hour[-5]["count"], by_hour[6]["hours"]) == (3, pytest.approx(100 / 3600))
    assert report["frames"]["clear"] == 4
    assert "2 are mixed" in summary.headlines(report)["Telescopes"]
    assert "2 telescopes are mixed" in report["caveats"][-1]
    assert "Telescopes" not in summary.headlines(report_of(sqlite))


def test_a_strip_and_its_tiles_count_once(database):
    found = track_at(after(150))
    strip = tile(after(0), 300, path="strip.fits", exposure_s=100, area_deg2=0.48)
    tiles = [tile(start) for start in tile_starts(4)]
    tiles[1] = replace(tiles[1], detections=(found,))
    in_strip = replace(found, y0=found.y0 + 100 / ROW_S, y1=found.y1 + 100 / ROW_S)
    store(database, replace(strip, detections=(in_strip,)), *tiles)
    report = report_of(database)
    assert report["coverage"]["hours"] == pytest.approx(400 / 3600)
    assert report["coverage"]["area_deg2"] == pytest.approx(4 * 0.16)
    assert report["coverage"]["deg2_hours"] == pytest.approx(0.16 * 400 / 3600)
    assert (report["counts"]["detections"], report["counts"]["repeated"]) == (1, 1)
    assert report["rates"]["all"]["count"]["value"] == 1


def test_overlapping_frames_cover_the_seconds_that_a_count_of_them_gives(sqlite):
    rng = np.random.default_rng(0)
    spans = zip(
        rng.permutation(3000)[:30].tolist(), rng.integers(10, 300, 30).tolist(), strict=True
    )
    spans = list(spans)
    store(sqlite, *(tile(after(start), length) for start, length in spans))
    seconds = {second for start, length in spans for second in range(start, start + length)}
    assert report_of(sqlite)["coverage"]["hours"] * 3600 == pytest.approx(len(seconds), abs=0.01)


def test_a_frame_that_was_searched_twice_counts_once(database):
    result = tile(EVENING, detections=(track_at(EVENING),))
    store(database, result)
    with database.write() as connection:
        save_search(connection, 1, [result], PipelineSettings(), EVENING)
    report = report_of(database)
    assert report["counts"]["detections"] == report["frames"]["clear"] == 1
    assert report["frames"]["repeated"] == 0


def test_rejected_and_unchecked_detections_are_not_in_the_uncorrelated_share(database):
    kinds = ["uncorrelated"] * 2 + ["correlated"] * 2 + ["ambiguous"] + ["unchecked"] * 3
    found = tuple(track_at(EVENING, correlation=kind) for kind in kinds)
    spike = track_at(EVENING, rejected="a spike")
    ids = store(database, tile(EVENING, detections=found, rejected=(spike,)))
    with database.write() as connection:
        record_verdict(connection, ids[0], "artefact", None, None)
        record_verdict(connection, ids[1], "unsure", None, None)
    counts = report_of(database)["counts"]
    assert (counts["detections"], counts["rejected"], counts["unchecked"]) == (7, 1, 3)
    published = {"value": 0.25, "low": 0.0063, "high": 0.8059}  # Clopper-Pearson, 1 of 4
    assert counts["uncorrelated_share"] == pytest.approx(published, abs=1e-4)


def test_expected_false_detections_are_those_that_the_threshold_was_set_for(sqlite):
    shape = (4096, 4096)
    with sqlite.write() as connection:
        threshold_snr = thresholds(shape, widths_px(shape, 7.0), 0.01).whole
        archive.add_night(connection, NIGHT, 300, threshold_snr=threshold_snr)
    assert report_of(sqlite)["counts"]["expected_false"] == pytest.approx(3)
    # A limit just above the threshold removes the whole lines, and leaves the shorter ones.
    above = report_of(sqlite, limit_snr=threshold_snr + 1)["rates"]["expected_false"]
    assert above == pytest.approx(3 * (1 - WHOLE_LINE_SHARE), rel=0.05)
    assert report_of(sqlite, limit_snr=12)["rates"]["expected_false"] < 1e-6


def test_sunlit_hours_agree_with_the_suns_depression(sqlite):
    night = date(2020, 1, 22)  # within the IERS table that astropy carries
    with sqlite.write() as connection:
        archive.add_night(connection, night, 360)
    times = Time(datetime(2020, 1, 22, 14, tzinfo=UTC)) + np.arange(30, 36_000, 60) * u.s
    site = EarthLocation.from_geodetic(archive.LONGITUDE_DEG, LATITUDE_DEG)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        depression = -get_sun(times).transform_to(AltAz(obstime=times, location=site)).alt.rad
    sunlit = report_of(sqlite, night, night)["coverage"]["sunlit"]
    for each in sunlit:
        lit = depression < math.acos(6378 / (6378 + each["height_km"]))
        assert each["hours"] == pytest.approx(lit.sum() / 60, abs=0.1)
    assert sunlit[0]["hours"] < sunlit[1]["hours"] < sunlit[2]["hours"] < sunlit[3]["hours"] < 10


def test_the_distributions_keep_retrograde_orbits_and_mark_what_has_no_height(sqlite):
    known = {"magnitude": 12.2, "rate_deg_s": 0.5}
    found = [track_at(EVENING, inclination_deg=each, **known) for each in (29.4, 29.5, 98.7)]
    found.append(track_at(EVENING, magnitude=12.4))
    store(sqlite, tile(EVENING, detections=tuple(found)))
    distributions = report_of(sqlite)["distributions"]
    filled = {each["from"]: each["count"] for each in distributions["inclination_deg"]}
    assert {start: count for start, count in filled.items() if count} == {25: 2, 95: 1}
    assert distributions["magnitude"] == [{"from": 12, "to": 12.5, "count": 4, "assumed_height": 1}]


def test_the_command_writes_each_format(cli, database, location, tmp_path):
    store(database, tile(EVENING, detections=(track_at(EVENING),)))
    command = ("report", "--database", location, "--from", NIGHT, "--to", NIGHT)
    assert "36 (0.911 to 201)" in cli(*command).out
    assert json.loads(cli(*command, "--format", "json").out)["counts"]["detections"] == 1
    assert cli(*command, "--format", "html", "--output", tmp_path / "r.html").out == ""
    page = (tmp_path / "r.html").read_text()
    assert page.count("src=") == page.count('src="data:image/svg+xml') > 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--from", "yesterday"], "--from: 'yesterday' is not of the form"),
        (["--from", "2022-02-01", "--to", "2022-01-01"], "is after --to"),
        (["--output", "{database}"], "is the database"),
        (["--output", "{database}.d/report.txt"], "cannot write"),
    ],
)
def test_the_command_refuses_a_wrong_call(cli, sqlite, flags, message):
    flags = [flag.format(database=sqlite.file) for flag in flags]
    reply = cli("report", "--database", sqlite.file, *flags)
    assert reply.status == 2 and message in reply.err
