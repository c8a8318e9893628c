"""`commission` on small simulated scans; `tests.benchmarks.first_light` takes whole tiles."""

import tomllib
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import vstack
from typer.testing import CliRunner

from ilmt_services.cli import app
from ilmt_streaks.commission.clock import describe_offset, likeliest_offset_s, offset_in_night_s
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.describe import describe_frame, place_track
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.raw import RawScan
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.catalogue_file import read_catalogue
from tests.commission.cameras import DAY_S, INDIA_S, Camera
from tests.pipeline.reference import false_times, reference_passes
from tests.pipeline.test_reference_passes import SEARCH

SCAN = RawScan(
    start=datetime(2024, 11, 2, 14, tzinfo=UTC),
    shape=(1200, 900),
    stars_per_mpx=500,
    distortion_px=0.3,
)
STRIP_SHAPE = (36864, 4096)
TURN_S = 86164.0905
CAMERAS = [Camera.at_random(way, np.random.default_rng(way)) for way in range(8)]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The counts and the cards of a scan as the defaults expect it, and its star list."""
    folder = tmp_path_factory.mktemp("plain")
    SCAN.write(folder / "raw.fits", 1)[0].write(folder / "stars.fits")
    return *fits.getdata(folder / "raw.fits", header=True), folder / "stars.fits"


@pytest.fixture(scope="module")
def catalogue(samples):
    return Catalogue(read_catalogue(samples / "orbits/catalogue_2022-01-22.3le").records)


def commission(stars, *words):
    """Return the exit status, the printed keys and the findings."""
    reply = CliRunner().invoke(app, ["commission", "--stars", *map(str, (stars, *words))])
    assert isinstance(reply.exception, SystemExit | None), reply.exception
    return reply.exit_code, tomllib.loads(reply.stdout).get("ilmt", {}), reply.stderr


@pytest.mark.parametrize("camera", CAMERAS, ids=range(8))
def test_every_camera_is_measured_and_then_placed_without_stars(camera, plain, tmp_path):
    path = camera.write(tmp_path / "a.fits", *plain[:2])
    status, keys, _ = commission(plain[2], path)
    assert (status, keys["confirmed"], keys["bad_columns"]) == (0, True, [])
    assert keys["utstart_offset_s"] == pytest.approx(-camera.clock_fast_s, abs=0.15)
    assert (keys["binning"], tuple(keys["overscan_columns"])) == (camera.binning, camera.overscan)
    with open_frame(path, PipelineSettings(ilmt=keys)) as frame:
        result = describe_frame(frame, SEARCH, PipelineSettings())
        x, y = 20.0, 30.0
        true = np.array([[x, y]])
        if camera.mirrored:
            true[0, 0] = frame.image.shape[1] - 1 - x
        true = (true + 0.5) * camera.binning - 0.5
        in_file = frame.image.layout.file_point(x, y, frame.image.shape[0])
        assert in_file == pytest.approx(camera.file_point(*true[0], SCAN.shape))
        assert frame.rows(30, 31)[0, 20] == fits.getdata(path)[int(in_file[1]), int(in_file[0])]
        assert frame.observation.locate(x, y) == pytest.approx(
            np.ravel(SCAN.to_sky(true)), abs=5e-4
        )
    assert (result.scan_doubt, result.contradiction) == (None, None)
    assert result.width_deg == pytest.approx(900 * 0.327 / 3600, rel=0.005)
    assert result.observed_s == pytest.approx(1200 * 0.0249231, rel=0.005)


def strip_passage(camera, reference, path, settings, catalogue):
    """Identify a pass in a raw strip of this camera, whose pixels are never written."""
    camera.write(path, np.zeros((6, 6)), reference["strip_header"])
    header = fits.getheader(path)
    rows, columns = (side // camera.binning for side in STRIP_SHAPE)
    shape = (rows, columns + sum(camera.overscan))
    header["NAXIS2"], header["NAXIS1"] = shape[::-1] if camera.swapped else shape
    with path.open("wb") as stream:
        stream.truncate(stream.write(header.tostring().encode()) + 2 * shape[0] * shape[1])
    # The search sees the camera's file, or else the scan once the settings have turned it.
    seen_by = Camera(mirrored=camera.mirrored, binning=camera.binning)
    seen_by = seen_by if settings.ilmt.confirmed else camera
    fields = {}
    for i, end in enumerate((reference["enters"], reference["leaves"])):
        x, y = seen_by.file_point(end["x"], end["y"], STRIP_SHAPE)
        kind = "edge" if end["ccd_edge"] == "side" else "inside"
        fields |= {f"x{i}": x, f"y{i}": y, f"end{i}": kind, f"end{i}_err_px": 1.0}
    track = Detection(**fields, snr=300, fwhm_px=7, flux=1e6, flux_err=3e3, cross_err_px=0.1)
    with open_frame(path, settings) as frame:
        result = describe_frame(frame, SEARCH, settings)
        return identify_passage(place_track(track, frame), result, settings, catalogue)


@pytest.mark.parametrize("number", range(8))
def test_a_pass_has_no_time_before_and_its_name_after(number, plain, samples, catalogue, tmp_path):
    camera, path = CAMERAS[number], tmp_path / "strip.fits"
    reference = reference_passes(samples)[number]
    keys = commission(plain[2], camera.write(tmp_path / "a.fits", *plain[:2]))[1]
    found = strip_passage(camera, reference, path, PipelineSettings(ilmt=keys), catalogue)
    assert (found.norad_id, false_times(found, reference)) == (reference["norad_id"], [])
    assert found.utc_earliest
    in_file = camera.file_point(reference["enters"]["x"], reference["enters"]["y"], STRIP_SHAPE)
    assert (found.file_x0 or found.x0, found.file_y0 or found.y0) == pytest.approx(in_file)

    camera = replace(camera, binning=3) if camera.swapped else camera  # or it has too many columns
    found = strip_passage(camera, reference, path, PipelineSettings(), catalogue)
    assert found.correlation != "uncorrelated"
    assert (found.utc_earliest, found.utc0, found.utc1, found.measured_rate_deg_s) == (None,) * 4


@pytest.mark.parametrize(
    ("camera", "finding", "is_timed"),
    [
        (Camera(), None, True),
        (Camera(clock_fast_s=102), None, True),
        (Camera(clock_fast_s=DAY_S - 102), None, False),
        (Camera(clock_fast_s=DAY_S), "DATE-OBS -1 day", True),
        (Camera(mirrored=True), "mirrored", True),
        (Camera(reversed=True), "do not follow the scan", False),
        (Camera(swapped=True), "do not follow the scan", False),
        (Camera(overscan=(0, 20)), "overscan", False),
        (Camera(binning=2), "not where the clock puts them", False),
    ],
)
def test_the_stars_overrule_a_confirmed_setting(camera, finding, is_timed, plain, tmp_path):
    settings = PipelineSettings(stars={"file": plain[2]}, ilmt={"confirmed": True})
    with open_frame(camera.write(tmp_path / "a.fits", *plain[:2]), settings) as opened:
        seen = calibrate(opened, settings).observation
    assert finding in seen.contradiction if finding else seen.contradiction is None
    assert (seen.scan_doubt is None) == is_timed
    if is_timed:
        assert seen.start == pytest.approx(SCAN.start.timestamp(), abs=0.1)


def test_pointing_seeing_zero_point_and_bad_columns_are_told(tmp_path):
    scan = replace(SCAN, north_arcmin=-6, fwhm_px=5, vignetting=0)
    scan.write(tmp_path / "plain.fits", 2)[0].write(tmp_path / "stars.fits")
    counts, cards = fits.getdata(tmp_path / "plain.fits", header=True)
    counts[:, 400] = 600
    counts[:, 700:703] += 3000
    path = Camera(overscan=(12, 0)).write(tmp_path / "a.fits", counts, cards)
    (config := tmp_path / "a.toml").write_text("ilmt.obstruction = 0.3")
    _, keys, findings = commission(tmp_path / "stars.fits", path, "--config", config)
    assert (keys["bad_columns"], keys["obstruction"]) == ([400, 700, 701, 702], 0.3)
    assert keys["north_offset_arcmin"] == pytest.approx(-6, abs=0.03)
    assert keys["fwhm_arcsec"] == pytest.approx(5 * 0.327, rel=0.15)  # wings widen the fit
    assert float(findings.partition("Zero point: ")[2][:5]) == pytest.approx(25.7, abs=0.05)
    with open_frame(path, PipelineSettings(ilmt=keys)) as frame:
        assert np.flatnonzero(np.isnan(frame.rows(0, 1))).tolist() == keys["bad_columns"]


def test_another_scale_and_row_period_are_measured(plain, tmp_path):
    path = Camera().write(tmp_path / "a.fits", *plain[:2])
    (config := tmp_path / "a.toml").write_text("[ilmt]\npixel_scale_arcsec=0.3\nrow_period_s=0.023")
    keys = commission(plain[2], path, "--config", config)[1]
    assert keys["pixel_scale_arcsec"] == pytest.approx(0.327, abs=0.0005)
    assert keys["row_period_s"] == pytest.approx(0.0249231, rel=0.001)


@pytest.mark.parametrize("other", [Camera(reversed=True), Camera(clock_fast_s=DAY_S)])
def test_frames_that_differ_confirm_nothing(other, plain, tmp_path):
    paths = [
        each.write(tmp_path / f"{i}.fits", *plain[:2]) for i, each in enumerate((Camera(), other))
    ]
    status, keys, findings = commission(plain[2], *paths)
    assert (status, keys["confirmed"]) == (1, False)
    assert "cannot serve them all" in findings


def test_cloud_is_left_out_and_a_bad_file_is_named(plain, tmp_path):
    sky = np.random.default_rng(0).normal(1500, 16, (300, 300))
    cloud = Camera().write(tmp_path / "cloud.fits", sky, plain[1])
    status, keys, findings = commission(plain[2], cloud)
    assert (status, keys) == (1, {})
    assert "cloud.fits: left out" in findings
    clear = Camera().write(tmp_path / "clear.fits", *plain[:2])
    assert commission(plain[2], cloud, clear)[0] == 0
    status, keys, findings = commission(plain[2], tmp_path / "gone.fits", clear)
    assert (status, keys["confirmed"], "gone.fits" in findings) == (1, True, True)


def test_the_night_settles_a_date_that_the_stars_cannot(plain, tmp_path):
    later = replace(SCAN, start=SCAN.start + timedelta(hours=1))
    listed = later.write(tmp_path / "later.fits", 3)[0]
    vstack([listed, listed.read(plain[2])]).write(tmp_path / "stars.fits")
    camera = Camera(clock_fast_s=DAY_S + 102)
    first = camera.write(tmp_path / "a.fits", *plain[:2])
    second = camera.write(tmp_path / "b.fits", *fits.getdata(tmp_path / "later.fits", header=True))
    keys = commission(tmp_path / "stars.fits", first, second, "--night", "2024-11-02")[1]
    assert keys["utstart_offset_s"] == pytest.approx(-DAY_S - 102, abs=0.1)


@pytest.mark.parametrize(
    ("fast_s", "words"),
    [
        (0.4, "UTSTART is right, to 0.4 s"),
        (102, "the clock is 102.0 s fast"),
        (INDIA_S, "UTSTART is in Indian time, not in UTC"),
        (-7200, "UTSTART is 2 h behind UTC"),
        (DAY_S - 9, "DATE-OBS is a day late, and the clock is 9.0 s slow"),
        (INDIA_S - DAY_S, "DATE-OBS is a day early, and UTSTART is in Indian time, not in UTC"),
    ],
)
def test_the_clock_s_fault_is_named(fast_s, words):
    by_stars_s = (-fast_s + TURN_S / 2) % TURN_S - TURN_S / 2
    assert describe_offset(likeliest_offset_s(by_stars_s), 2) == words
    dawn = datetime(2024, 11, 3, 0, 10, tzinfo=UTC).timestamp()
    in_night_s = offset_in_night_s(
        by_stars_s, dawn + fast_s, date(2024, 11, 2), IlmtSettings().site
    )
    assert in_night_s == pytest.approx(-fast_s, abs=0.01)


def test_a_turned_and_binned_strip_is_measured_through_its_ramp(plain, tmp_path):
    counts, cards, stars = plain
    exposed = np.minimum(np.arange(1200) / 600, 1)[:, None]
    camera = Camera(swapped=True, reversed=True, binning=2, overscan=(12, 12))
    path = camera.write(tmp_path / "a.fits", (counts - 500.0) * exposed + 500, cards)
    (config := tmp_path / "a.toml").write_text("ilmt.ccd_rows = 600")
    keys = commission(stars, path, "--config", config)[1]
    # UTSTART should be when row 600 enters the CCD. It is for row 0, and a CCD of 4096 rows.
    assert keys["utstart_offset_s"] == pytest.approx((2048 + 600 - 300) * 0.0249231, abs=0.15)
    assert (keys["overscan_columns"], keys["bad_columns"]) == ([12, 12], [])


def test_a_frame_with_a_wcs_gives_the_clock_and_confirms_nothing(plain, tmp_path):
    cards = strip_cards(SCAN.start, SCAN.shape) | {"UTSTART": "19:30:04"}
    write_frame(tmp_path / "a.fits", plain[0], cards)
    status, keys, findings = commission(plain[2], tmp_path / "a.fits")
    assert (status, set(keys)) == (0, {"utstart_offset_s", "fwhm_arcsec"})
    assert "Indian time, not in UTC, and the clock is 4.0 s fast" in findings
