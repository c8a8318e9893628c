"""The formats of other observers and archives: TDM, IOD and SCORE."""

import csv
import io
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from ccsds_ndm.ndm_io import NdmIo
from skyfield.api import wgs84

from ilmt_streaks.pipeline.derive.brightness import HALF_FOUND_THRESHOLDS
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue import Catalogue
from tests.pipeline.reference import reference_passes
from tests.sky.passes import HEIGHT_M, LATITUDE_DEG, TIMESCALE, orbit, pass_with, read_satellites
from tests.store.records import store_result
from tests.survey.archive import EVENING, LONGITUDE_DEG, tile, track_at

SETTINGS = PipelineSettings(photometry={"zero_points": {"r": 27.0}})
# The header of the archive's template, of which it takes the columns by their order.
SCORE_HEADER = (
    "satellite_name,norad_cat_id,observation_time_utc,observation_time_uncertainty_sec,"
    "apparent_magnitude,apparent_magnitude_uncertainty,observer_latitude_deg,"
    "observer_longitude_deg,observer_altitude_m,limiting_magnitude,instrument,observing_mode,"
    "observing_filter,observer_email,observer_orcid,satellite_right_ascension_deg,"
    "satellite_declination_deg,sigma_2_ra,sigma_ra_sigma_dec,sigma_2_dec,range_to_satellite_km,"
    "range_to_satellite_uncertainty_km,range_rate_of_satellite_km_per_sec,"
    "range_rate_of_satellite_uncertainty_km_per_sec,comments,data_archive_link,mpc_code"
)


@pytest.fixture
def export(cli, sqlite):
    def run(frame, passages, form, *flags):
        with sqlite.write() as connection:
            store_result(connection, replace(frame, detections=tuple(passages)))
        return cli("detections", "--database", sqlite.file, "--format", form, *flags)

    return run


def tdm_ends(text):
    [segment] = NdmIo().from_string(text).body.segment
    seen = segment.data.observation
    times = [datetime.fromisoformat(each.epoch + "Z") for each in seen if each.angle_1]
    ra = [each.angle_1.value for each in seen if each.angle_1]
    dec = [each.angle_2.value for each in seen if each.angle_2]
    return segment.metadata, times, SkyCoord(ra, dec, unit="deg")


def test_a_tdm_points_where_skyfield_has_the_satellite(export, samples):
    reference = reference_passes(samples)[0]
    end = reference["enters"]
    when = datetime.fromisoformat(end["utc"] + "Z")
    place = {"ra0_deg": end["ra_icrs_deg"], "dec0_deg": end["dec_icrs_deg"], "utc0": when}
    text = export(tile(EVENING), [track_at(when, **place, position_source="wcs")], "tdm").out
    metadata, _, written = tdm_ends(text)
    [satellite] = [
        each
        for each in read_satellites(samples / "orbits/catalogue_2022-01-22.3le")
        if each.model.satnum == reference["norad_id"]
    ]
    site = wgs84.latlon(LATITUDE_DEG, LONGITUDE_DEG, HEIGHT_M)
    times = TIMESCALE.from_datetime(when) + np.linspace(-1, 1, 21) / 86_400_000  # its rounding
    ra, dec, _ = (satellite - site).at(times).radec()
    true = SkyCoord(15 * ra.hours, dec.degrees, unit="deg")
    assert written.separation(true).min() < 1 * u.arcsec
    assert SkyCoord(*list(place.values())[:2], unit="deg").separation(true).min() > 5 * u.arcsec
    assert metadata.correction_aberration_yearly is None


@pytest.mark.parametrize("inclination_deg", [55, 125])
def test_an_identified_track_in_a_staring_frame_has_the_shutters_times(export, inclination_deg):
    satellite, record = orbit(inclination_deg, 14.0)
    true = pass_with(satellite, 1)
    opened, closed = sorted(true.end_times)
    stare = {"scan_start_utc": None, "row_period_s": None, "start_utc": opened, "end_utc": closed}
    frame = replace(true.frame, **stare, exposure_s=(closed - opened).total_seconds())
    sharp = {"end0": "inside", "end1": "inside", "end0_err_px": 1.0, "end1_err_px": 1.0}
    track = replace(true.passage, **sharp)
    assert identify_passage(track, frame, SETTINGS, None).utc0 is None
    found = identify_passage(track, frame, SETTINGS, Catalogue([record]))
    for seen, real in zip((found.utc0, found.utc1), true.end_times, strict=True):
        assert abs(seen - real) < timedelta(milliseconds=2)
    assert tdm_ends(export(frame, [found], "tdm").out)[1] == sorted([found.utc0, found.utc1])

    # A track that took a tenth of the exposure was not cut by the shutter at both ends.
    longer = replace(frame, start_utc=opened - timedelta(seconds=4), exposure_s=10.0)
    found = identify_passage(track, longer, SETTINGS, Catalogue([record]))
    assert (found.norad_id, found.utc0, found.utc1) == (90001, None, None)


def test_iod_lines_have_each_field_in_its_columns(export):
    when = datetime(2008, 11, 22, 11, 22, 33, 444_000, tzinfo=UTC)
    known = {"norad_id": 12345, "cospar_id": "1998-123A", "rate_source": "orbit"}
    known |= {"magnitude": 7.04, "magnitude_err": 0.95, "position_err_arcsec": 1.7}
    first = {"utc0": when, "utc0_err_s": 0.05, "ra0_deg": 170.5835, "dec0_deg": -11.37217}
    second = {"utc1": when, "utc1_err_s": 0.11, "ra1_deg": 359.99999, "dec1_deg": 29.999999}
    guessed = {"norad_id": 270_000, "magnitude": 12.0, "rate_source": "traffic"}
    found = [
        track_at(when, **known, **first, position_source="stars"),
        track_at(when, **guessed, **second, position_source="wcs", flags=("variable",)),
        track_at(when, **first, position_source="clock"),
    ]
    lines = export(tile(when), found, "iod").out.splitlines()
    assert [len(line) for line in lines] == [80, 80]
    assert [line.rstrip() for line in lines] == [
        #         1         2         3         4         5         6         7
        # 234567890123456789012345678901234567890123456789012345678901234567890123
        "12345 98 123A   9999   20081122112233444 56 25 1122334-112233 36 S+070 10",
        "90002 08 999A   9999   20081122112233444 27 25 0000000+300000 26 I",
    ]


def test_score_has_the_archives_columns_and_only_identified_magnitudes(export, tmp_path):
    satellite, record = orbit(55, 15.0)
    timed, crossing = pass_with(satellite, 1), pass_with(*orbit(90, 14.2)[:1], 0)
    named = replace(record, object_name="=A, B")
    found = [
        identify_passage(timed.passage, timed.frame, SETTINGS, Catalogue([named])),
        identify_passage(
            crossing.passage, crossing.frame, SETTINGS, Catalogue(orbit(90, 14.2)[1:])
        ),
        identify_passage(timed.passage, timed.frame, SETTINGS, None),
    ]
    found[2] = replace(found[2], x0=9, y0=900, x1=100, y1=20)
    (config := tmp_path / "config.toml").write_text(
        '[survey]\nobserver_email = "a@example.org"\n'
        'observer_orcids = ["0000-0002-1825-0097", "0000-0001-5109-3700"]\n'
    )
    reply = export(tile(EVENING, longitude_deg=289.25), found, "score", "--config", config)
    assert reply.out.splitlines()[0] == SCORE_HEADER and reply.err == ""
    rows = {row["satellite_name"]: row for row in csv.DictReader(io.StringIO(reply.out))}
    assert set(rows) == {"'=A, B", "TEST"}
    for row, true, passage in (
        (rows["'=A, B"], timed, found[0]),
        (rows["TEST"], crossing, found[1]),
    ):
        assert all(list(row.values())[1:15]), "a required column is empty"
        late_s = (datetime.fromisoformat(row["observation_time_utc"]) - true.middle).total_seconds()
        assert abs(late_s) < float(row["observation_time_uncertainty_sec"]) < 2.5
        assert float(row["apparent_magnitude"]) == pytest.approx(passage.magnitude, abs=0.001)
        # Its S/N is 100, and the frame's threshold 7.
        above_mag = 2.5 * np.log10(100 / 7 / HALF_FOUND_THRESHOLDS)
        assert float(row["limiting_magnitude"]) == pytest.approx(
            passage.magnitude + above_mag, abs=0.01
        )
        assert float(row["observer_longitude_deg"]) == -70.75
        assert row["observer_orcid"] == "0000-0002-1825-0097, 0000-0001-5109-3700"
    # A place goes only with a time that was measured.
    assert rows["TEST"]["satellite_declination_deg"] == ""
    middle_deg = (found[0].dec0_deg + found[0].dec1_deg) / 2
    assert float(rows["'=A, B"]["satellite_declination_deg"]) == pytest.approx(middle_deg, abs=1e-3)


def test_score_says_which_settings_it_lacks(export):
    reply = export(tile(EVENING), [], "score")
    assert (reply.status, reply.out) == (0, SCORE_HEADER + "\n") and "observer_email" in reply.err
