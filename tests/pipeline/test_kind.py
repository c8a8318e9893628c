from dataclasses import replace
from datetime import UTC, datetime

import pytest

from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.truth import write_simulated_frame
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.settings import Site
from tests.sky.passes import orbit, pass_with, scan_frame
from tests.store.made_up import frame_result, passage

SETTINGS = PipelineSettings(photometry={"zero_points": {"r": 27.0}})
HIGH, HIGH_RECORD = orbit(31, 13.0)


def width(range_km, min_km, max_km, log_odds):
    names = ("range_km", "range_min_km", "range_max_km", "log_odds")
    values = (range_km, min_km, max_km, log_odds)
    return {f"defocus_{name}": value for name, value in zip(names, values, strict=True)}


METEOR = width(100, 90, 135, 2.8)


def identified(true, *records, **changes):
    catalogue = Catalogue(records) if records else None
    return identify_passage(replace(true.passage, **changes), true.frame, SETTINGS, catalogue)


def overhead(hour_utc, settings=SETTINGS, **changes):
    """At the ILMT, where on this night dusk ends at 13:30 UTC and midnight is at 18:50."""
    moment = datetime(2022, 1, 22, hour_utc, tzinfo=UTC)
    site = Site(latitude_deg=29.3617, longitude_deg=79.6853)
    (ra0, dec0), (ra1, dec1) = (earth.on_meridian(site, moment.timestamp(), x) for x in (-0.2, 0.2))
    ends = {"ra0_deg": ra0, "dec0_deg": dec0, "ra1_deg": ra1, "dec1_deg": dec1, "end1": "edge"}
    return identify_passage(passage(**ends | changes), scan_frame(moment), settings, None)


def test_a_meteor_gets_no_orbit_size_or_time_from_its_ends():
    true = pass_with(HIGH, 2)
    assert identified(true).utc0 and identified(true).size_m
    meteor = identified(true, **METEOR)
    assert (meteor.kind, meteor.correlation) == ("meteor", "unchecked")
    names = ("utc0", "utc1", "measured_rate_deg_s", "height_km", "range_km", "magnitude", "size_m")
    assert [getattr(meteor, name) for name in names] == [None] * len(names)
    assert (meteor.height_min_km, meteor.height_max_km) == pytest.approx((92.4, 137.4), abs=0.1)
    assert meteor.utc_earliest < true.middle < meteor.utc_latest


def test_an_identified_object_is_orbital_however_wide():
    found = identified(pass_with(HIGH, 2), HIGH_RECORD, **METEOR)
    assert (found.kind, found.norad_id) == ("orbital", 90001)


def test_a_measured_rate_decides_where_the_width_does_not():
    true = pass_with(HIGH, 2)
    assert identified(true).kind == "orbital"
    assert identified(true, end0="unknown").kind == "unknown"


def test_with_no_evidence_there_is_no_probability():
    found = identify_passage(passage(), frame_result("a.fits"), SETTINGS, None)
    assert (found.kind, found.meteor_probability) == ("unknown", None)


def test_the_shadow_decides_a_doubtful_width_but_does_not_overrule_a_clear_one():
    doubtful = width(170, 110, 600, 0.6)
    assert [overhead(hour, **doubtful).kind for hour in (13, 19)] == ["unknown", "meteor"]
    assert overhead(19, **width(400, 300, 700, -3)).kind == "orbital"


def test_a_bounded_range_gives_a_height_where_that_is_sunlit():
    vague, near = (
        overhead(13, **width(600, 350, None, -3)),
        overhead(13, **width(400, 300, 600, -3)),
    )
    assert (vague.rate_source, vague.range_km, vague.height_km) == ("traffic", None, None)
    assert near.rate_source == "defocus"
    assert 300 < near.height_min_km < near.height_km < near.height_max_km < 1500
    assert near.rate_deg_s == pytest.approx(57.3 * 7.6 / near.height_km, rel=0.06)
    assert 0.1 < near.magnitude_err < vague.magnitude_err
    at_midnight = overhead(19, **width(400, 300, 600, -3))
    assert at_midnight.rate_source == "traffic" and at_midnight.height_min_km > 10_000


def test_an_assumed_height_is_used_only_where_it_is_sunlit():
    settings = PipelineSettings(photometry={"zero_points": {"r": 27.0}, "assumed_height_km": 800})
    dusk, late = overhead(13, settings), overhead(16, settings)
    assert (dusk.rate_source, dusk.assumed_height_km) == ("assumed_height", 800)
    assert dusk.magnitude == pytest.approx(dusk.magnitude_1deg_s + 0.68, abs=0.02)
    # The Sun is 48 degrees down, so the shadow reaches 3150 km.
    assert (late.rate_source, late.assumed_height_km) == ("traffic", None)
    assert 3000 < late.height_min_km < 4000 and late.magnitude > dusk.magnitude + 2
    assert late.magnitude_err > 0.5 and late.size_max_m > 1.5 * late.size_min_m


@pytest.mark.parametrize(("band", "fainter_mag"), [("g", 0.46), ("SDSS-i", -0.12), ("Ha", 0.19)])
def test_a_size_takes_the_suns_magnitude_in_its_own_band(band, fainter_mag):
    settings = PipelineSettings(photometry={"zero_points": {"r": 27.0, band: 27.0}})
    true = pass_with(HIGH, 2)
    in_r, other = (
        identify_passage(true.passage, replace(true.frame, filter=each), settings, None)
        for each in ("r", band)
    )
    assert other.size_m / in_r.size_m == pytest.approx(10 ** (0.2 * fainter_mag))


def test_there_is_no_range_without_an_aperture(tmp_path):
    path = write_simulated_frame(
        tmp_path, 1, seed=0, side_px=640, fwhm_px=4, snrs=[80], ranges_km=[100]
    )
    [found] = process_frame(path, PipelineSettings(instrument="generic")).detections
    assert (found.kind, found.defocus_range_min_km, found.defocus_log_odds) == (
        "unknown",
        None,
        None,
    )


@pytest.mark.parametrize(
    ("name", "kind", "range_km"),
    [("r-004510-4-0030", "meteor", 70), ("z-001035-6-0017", "orbital", None)],
)
def test_a_real_meteor_with_unequal_horns_and_a_real_satellite(samples, name, kind, range_km):
    path = samples / f"frames/trails/sdss_frame-{name}.fits.bz2"
    [found] = process_frame(path, PipelineSettings(aperture_m=2.5)).detections
    assert found.kind == kind
    assert found.defocus_range_km == (range_km and pytest.approx(range_km, rel=0.25))
