import math
from dataclasses import fields, replace
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import vstack

from ilmt_services.health import all_problems
from ilmt_services.settings import HealthSettings
from ilmt_streaks.calibration.errors import CalibrationError
from ilmt_streaks.calibration.surface import grid
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.describe import place_track
from ilmt_streaks.pipeline.geometry import adjoins
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.seams import search_seam
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.raw import RawScan
from ilmt_streaks.simulation.tracks import Track
from ilmt_streaks.store.queue.records import Baseline
from ilmt_streaks.survey.injection import inject_frame
from ilmt_streaks.survey.settings import SurveySettings
from tests.benchmarks.calibration import apart_arcsec, calibrated
from tests.store.databases import database, location  # noqa: F401
from tests.survey.archive import NIGHT, add_night

SCAN = RawScan(
    start=datetime(2024, 11, 2, 14, tzinfo=UTC),
    shape=(1400, 700),
    clock_fast_s=45,
    north_arcmin=-8,
    extinction_mag=(0.6, 0.6),
    vignetting=0.3,
    distortion_px=1,
    stars_per_mpx=900,
)
PIXEL_FIELDS = [each.name for each in fields(Detection)]
TRACK = Track(170, -10, 50, 1410, snr=300, fwhm_px=7)


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    """The frame, its settings, its list and the track's flux."""
    folder = tmp_path_factory.mktemp("raw")
    stars, (flux,) = SCAN.write(folder / "raw.fits", 1, [TRACK])
    stars.write(folder / "stars.fits")
    return folder / "raw.fits", PipelineSettings(stars={"file": folder / "stars.fits"}), stars, flux


@pytest.fixture(scope="module")
def result(raw):
    return process_frame(*raw[:2])


def ends_off_arcsec(passage, rows_before=0):
    ends = np.array([[passage.x0, passage.y0], [passage.x1, passage.y1]]) + np.array(
        [0, rows_before]
    )
    found = [passage.ra0_deg, passage.ra1_deg], [passage.dec0_deg, passage.dec1_deg]
    return apart_arcsec(SCAN.to_sky(ends), found).max()


def test_a_raw_frame_gets_its_position_time_and_magnitude(raw, result):
    (passage,) = result.detections
    assert result.position_source == passage.position_source == "stars"
    assert ends_off_arcsec(passage) < 4 * passage.position_err_arcsec < 0.4
    assert result.start_utc.timestamp() == pytest.approx(SCAN.start.timestamp(), abs=0.1)
    assert result.clock_offset_s == pytest.approx(-45, abs=0.1)
    assert result.pointing_offset_arcsec == pytest.approx(-480, abs=2)
    true = SCAN.zero_point(np.array([[110.0, 700]]))[0]
    assert passage.track_zero_point == pytest.approx(true, abs=0.05)
    assert result.zero_point > true + 0.03  # the track lies in the vignetted columns
    counts = raw[3] * (1 - 0.3 * (2 * 110 / 700 - 1) ** 2)
    expected = true - 2.5 * math.log10(counts / (1400 * 0.327 / 3600))
    assert passage.magnitude_1deg_s == pytest.approx(expected, abs=0.1)
    assert passage.magnitude_band == result.zero_point_band == "r"
    assert not any("rough" in warning for warning in result.warnings)


def test_stored_rows_identify_alike_and_outrank_a_configured_zero_point(result):
    frame, passage = FrameResult.from_row(result.as_row()), result.detections[0]
    settings = PipelineSettings(photometry={"zero_points": {"r": 20}})
    again = identify_passage(Passage.from_row(passage.as_row()), frame, settings, None)
    assert again.magnitude == pytest.approx(passage.magnitude)
    assert again.position_err_arcsec == passage.position_err_arcsec
    fallback = identify_passage(replace(passage, track_zero_point=None), frame, settings, None)
    assert fallback.magnitude == pytest.approx(passage.magnitude - passage.track_zero_point + 20)


def test_injected_tracks_get_the_stars_magnitudes(raw, result):
    baseline = Baseline(seed=1, fwhm_px=7, noise=result.noise, threshold_snr=result.threshold_snr)
    outcomes = inject_frame(*raw[:2], SurveySettings(injected_tracks=2), baseline)
    assert any(outcome.magnitude for outcome in outcomes)


@pytest.mark.parametrize("spoil", ["wrong sky", "other place", "four stars", "gone"])
def test_without_its_stars_a_frame_keeps_its_clock_and_says_so(raw, tmp_path, spoil):
    stars = raw[2].copy()
    if spoil == "wrong sky":
        stars["ra"] = np.random.default_rng(0).permutation(stars["ra"])
    stars["dec"] += 5 * (spoil == "other place")
    if spoil != "gone":
        stars[: 4 if spoil == "four stars" else None].write(tmp_path / "stars.fits")
    with open_frame(raw[0], raw[1]) as opened:
        frame = calibrate(opened, PipelineSettings(stars={"file": tmp_path / "stars.fits"}))
    assert (frame.calibration, frame.observation.position_source) == (None, "clock")
    assert "not calibrated on the stars" in frame.observation.warnings[-1]


def test_the_stated_width_is_tried_when_galaxies_are_what_was_measured(raw, monkeypatch):
    monkeypatch.setattr("ilmt_streaks.calibration.frame_stars.stellar_fwhm_px", lambda _: 25.0)
    assert calibrated(raw[0], raw[1].stars.file)[0].calibration.n_stars > 100


def test_a_raw_strip_is_calibrated_through_its_ramp(tmp_path):
    scan = replace(SCAN, shape=(2400, 500), vignetting=0, stars_per_mpx=600)
    scan.write(tmp_path / "whole.fits", 3)[0].write(tmp_path / "stars.fits")
    data, header = fits.getdata(tmp_path / "whole.fits", header=True)
    exposed = np.minimum(np.arange(2400) / 1200, 1)[:, None]
    fits.writeto(tmp_path / "ramp.fits", (data - 500.0) * exposed + 500, header)
    settings = PipelineSettings(stars={"file": tmp_path / "stars.fits"}, ilmt={"ccd_rows": 1200})
    with open_frame(tmp_path / "ramp.fits", settings) as opened:
        frame, points = calibrate(opened, settings), grid(scan.shape)
    assert frame.observation.ramp_rows == 1200
    assert apart_arcsec(scan.to_sky(points), frame.observation.to_sky(*points.T)).max() < 0.3
    true = scan.zero_point(points) + 2.5 * math.log10(4096 / 1200)  # as bright in less time
    assert frame.calibration.zero_point.at(points) == pytest.approx(true, abs=0.08)


def test_a_camera_that_is_mirrored_is_solved(raw):
    settings = PipelineSettings(stars=raw[1].stars, ilmt={"dec_falls_with_column": False})
    with open_frame(raw[0], settings) as opened:
        to_sky, points = calibrate(opened, settings).observation.to_sky, grid(SCAN.shape)
    assert apart_arcsec(SCAN.to_sky(points), to_sky(*points.T)).max() < 0.3


@pytest.mark.parametrize("both_solved", [True, False])
def test_a_track_across_a_seam_is_placed_by_the_stars(raw, tmp_path, both_solved):
    data, header = fits.getdata(raw[0], header=True)
    tiles = []
    for start, stop in ((0, 900), (900, 1400)):
        header["SLCSTART"] = start
        pixels = data[start:stop].copy()
        if start and not both_solved:  # no stars, and the same track
            pixels[:, 115:] = np.random.default_rng(0).normal(1400, 16, pixels[:, 115:].shape)
        fits.writeto(tmp_path / f"{start}.fits", pixels, header)
        tiles.append(process_frame(tmp_path / f"{start}.fits", raw[1]))
    assert tiles[1].position_source == ("stars" if both_solved else "clock")
    assert adjoins(*tiles)
    joined = max(search_seam(*tiles, raw[1]), key=lambda each: each.passage.length_px)
    assert joined.passage.length_px > 1350
    assert joined.passage.position_source == "stars"
    assert ends_off_arcsec(joined.passage) < (0.3 if both_solved else 1)
    assert joined.passage.magnitude


def test_one_fit_follows_a_strip_through_wander_and_cloud(tmp_path):
    scan = replace(SCAN, shape=(16_000, 400), wander_px=3, extinction_mag=(0, 1.5), vignetting=0)
    scan = replace(scan, stars_per_mpx=400)
    stars, _ = scan.write(tmp_path / "strip.fits", 2)
    vstack([stars, stars[:9]]).write(tmp_path / "stars.fits")  # lists have repeats
    frame, points = (
        calibrated(tmp_path / "strip.fits", tmp_path / "stars.fits")[0],
        grid(scan.shape),
    )
    assert apart_arcsec(scan.to_sky(points), frame.observation.to_sky(*points.T)).max() < 0.3
    assert frame.calibration.zero_point.at(points) == pytest.approx(
        scan.zero_point(points), abs=0.05
    )


def test_a_real_frame_is_solved_from_a_pointing_and_a_scale(samples, tmp_path):
    source = samples / "frames/trails/sdss_frame-r-004510-4-0030.fits.bz2"
    with open_frame(source, PipelineSettings()) as true:
        cards = {
            "RA": "13:22:00",
            "DEC": "+36:45:00",
            "SECPIX": 0.4,
            "EXPTIME": 53.907,
            "FILTER": "r",
        }
        fits.writeto(tmp_path / "a.fits", true.rows(0, 1489), fits.Header(cards))
    frame, _ = calibrated(tmp_path / "a.fits", samples / "stars/sdss_004510-4-0030.csv")
    x, y = grid(true.image.shape).T
    assert apart_arcsec(true.observation.to_sky(x, y), frame.observation.to_sky(x, y)).max() < 0.2
    assert frame.calibration.zero_point.typical == pytest.approx(18.171, abs=0.05)


def test_a_real_wcs_with_a_wrong_distortion_is_refitted(samples):
    path = samples / "frames/series/skycamt/t_e_20150723_288_1_1_1.fits"
    found = calibrated(path, samples / "stars/skycamt_gaia_dr3.csv")[0].calibration
    assert found.n_stars > 400
    assert found.rms_arcsec < 3  # a tenth of a pixel


@pytest.mark.parametrize(
    ("clock_s", "north_arcsec", "problems"),
    [(0.5, 30, set()), (-40, 30, {"clock"}), (0.5, -300, {"pointing"})],
)
def test_status_warns_of_a_clock_or_pointing_that_moved(database, clock_s, north_arcsec, problems):  # noqa: F811
    def add(days, count, clock_s, north_arcsec):
        offsets = {"clock_offset_s": clock_s, "pointing_offset_arcsec": north_arcsec}
        add_night(connection, NIGHT.replace(day=days), count, solved_from="clock", **offsets)

    with database.write() as connection:
        add(1, 9, 99, 999)  # mended since
        add(2, 4, clock_s, north_arcsec)
        add(3, 1, 99, 999)  # one odd frame
        assert set(all_problems(connection, HealthSettings())) == problems


def test_status_tells_when_most_late_frames_contradict_the_settings(database):  # noqa: F811
    def problems_after(day, count, **fields):
        add_night(connection, NIGHT.replace(day=day), count, **fields)
        return all_problems(connection, HealthSettings())

    with database.write() as connection:
        assert not problems_after(1, 5, solved_from="clock")
        assert not problems_after(2, 1, contradiction="it is mirrored")
        assert "mirrored" in problems_after(3, 2, contradiction="it is mirrored")["settings"]
        assert problems_after(4, 9)  # cloud
        assert not problems_after(5, 3, solved_from="clock")


def test_a_kept_fit_serves_again_until_the_settings_change(raw, result, monkeypatch):
    def refuse(*_):
        raise CalibrationError("it was fitted again")

    monkeypatch.setattr("ilmt_streaks.pipeline.calibrate._matched_blocks", refuse)
    (passage,) = result.detections
    with open_frame(*raw[:2]) as opened:
        frame = calibrate(opened, raw[1].for_hdu(0), result.star_fit)
        again = place_track(Detection(**{n: getattr(passage, n) for n in PIXEL_FIELDS}), frame)
        other = PipelineSettings(stars=raw[1].stars, ilmt={"binning": 2})
        assert "fitted again" in calibrate(opened, other, result.star_fit).observation.warnings[-1]
    for name in ("ra0_deg", "dec1_deg", "position_err_arcsec", "track_zero_point"):
        assert getattr(again, name) == pytest.approx(getattr(passage, name), rel=1e-12)
    assert frame.calibration.zero_point.err == pytest.approx(result.zero_point_err)
