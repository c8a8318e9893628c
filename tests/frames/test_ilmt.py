import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.wcs import WCS

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.writing import write_mask
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.strips import strip_cards, tile_cards, write_raw_strip

START = datetime(2022, 10, 27, 18, 0, tzinfo=UTC)
CARDS = strip_cards(START, (36864, 4096))
WITHOUT_WCS = {key: CARDS[key] for key in ("DATE-OBS", "UTSTART", "EXPTIME")}


@pytest.fixture
def observe(tmp_path):
    def observation(cards, **settings):
        header = fits.Header({key: value for key, value in cards.items() if value is not None})
        fits.writeto(tmp_path / "a.fits", np.zeros((16, 4096), np.uint8), header, overwrite=True)
        with open_frame(tmp_path / "a.fits", PipelineSettings(**settings)) as frame:
            return frame.observation

    return observation


def arcsec_between(first, second):
    return SkyCoord(*first, unit="deg").separation(SkyCoord(*second, unit="deg")).arcsec


def first_form():
    dec = (2048.5 - CARDS["CRPIX1"]) * CARDS["CD2_1"]
    return CARDS | {
        **{"CTYPE1": "RA---CAR-SIP", "CTYPE2": "DEC--CAR-SIP", "CRVAL2": dec, "CRPIX1": 2048.5},
        **{"PV1_0": 1.0, "PV1_1": CARDS["CRVAL1"], "PV1_2": dec, "LONPOLE": 0.0, "LATPOLE": 90.0},
        **{"A_ORDER": 2, "B_ORDER": 2, "A_2_0": 0.0, "B_2_0": 0.0},
    }


@pytest.mark.parametrize(
    "cards",
    [CARDS, first_form(), first_form() | {"EQUINOX": None, "RADESYS": None}],
    ids=["second form", "first form", "first form with no equinox"],
)
def test_both_forms_agree_with_wcslib_on_the_second(observe, cards):
    locate, wcs = observe(cards).locate, WCS(fits.Header(CARDS), fix=False)
    for x, y in ((0, 0), (4095, 36863), (100, 20000)):
        true = wcs.pixel_to_world(x, y).icrs
        assert arcsec_between(locate(x, y), (true.ra.deg, true.dec.deg)) < 0.2


def test_sip_distortion_is_applied(observe):
    bent = observe(first_form() | {"A_2_0": 1e-6}).locate(47.5, 500)
    assert arcsec_between(bent, observe(CARDS).locate(51.5, 500)) < 0.01


def test_a_tile_has_its_strip_s_clock_and_positions(observe):
    strip, tile = observe(CARDS), observe(tile_cards(CARDS, 8192, 12288))
    assert tile.warnings == ()
    assert tile.start == pytest.approx(START.timestamp() + 8192 * 0.0249231, abs=0.1)
    assert arcsec_between(tile.locate(5, 6), strip.locate(5, 8198)) < 0.001


def test_with_no_wcs_the_clock_gives_a_rough_position(observe):
    raw = observe(WITHOUT_WCS | {"EXPTIME": None})
    assert raw.position_source == "clock"
    assert "rough" in raw.warnings[0]
    assert arcsec_between(raw.locate(10, 30000), observe(CARDS).locate(10, 30000)) < 3


def test_a_wrong_utstart_is_reported_and_the_wcs_decides(observe):
    late = observe(CARDS | {"UTSTART": "18:00:30"})
    assert late.clock_offset_s == pytest.approx(-30, abs=0.1)
    assert "from UTSTART" in late.warnings[0]
    assert late.start == pytest.approx(START.timestamp(), abs=0.1)


@pytest.mark.parametrize("days", [-1, 1])
def test_a_date_that_is_a_day_off_is_put_right(observe, days):
    wrong = observe(CARDS | {"DATE-OBS": str((START + timedelta(days)).date())})
    assert wrong.start == pytest.approx(START.timestamp(), abs=0.1)
    assert f"{-days:+d} day" in wrong.warnings[0]


def test_a_strip_across_ra_zero_keeps_its_clock(observe):
    start = datetime(2022, 10, 27, 16, 10, tzinfo=UTC)
    observation = observe(strip_cards(start, (36864, 4096)))
    assert observation.locate(0, 0)[0] > 350 > 10 > observation.locate(0, 36000)[0]
    assert observation.start == pytest.approx(start.timestamp(), abs=0.1)


def test_the_profile_follows_the_header_unless_it_is_set(observe):
    assert observe(WITHOUT_WCS | {"TELESCOP": "Other"}).clock is None
    assert observe(WITHOUT_WCS | {"EXPTIME": 30}).clock is None
    assert observe(WITHOUT_WCS | {"EXPTIME": 30}, instrument="ilmt").clock
    assert observe(CARDS, instrument="generic").clock is None


def test_a_broken_wcs_costs_only_the_position(observe):
    observation = observe(CARDS | {"CTYPE1": "RA---XYZ", "TELESCOP": "Other"})
    assert observation.locate is None
    assert "WCS is unusable" in observation.warnings[0]
    assert observation.start == START.timestamp()


def test_the_ramp_is_found_timed_and_levelled(tmp_path):
    sky = np.random.default_rng(0).normal(1000, 16, (4096, 64)).astype(np.float32)
    write_raw_strip(tmp_path / "raw.fits", sky, CARDS, seed=1)
    with open_frame(tmp_path / "raw.fits", PipelineSettings()) as frame:
        assert frame.observation.clock.entry(4096) == pytest.approx(START.timestamp(), abs=1e-3)
        first, middle, last = (np.median(frame.rows(y, y + 1000), axis=0) for y in (0, 3600, 7000))
    assert last.std() > 10
    assert (first - last).std() < last.std() / 8
    assert (middle - last).std() < last.std() / 8
    assert abs(first - last).mean() < 3


def test_the_eight_reference_passes_get_their_positions_and_edge_times(observe, samples):
    for each in json.loads((samples / "orbits/ilmt_passes_2022-01-22.json").read_text()):
        for end in (each["enters"], each["leaves"]):
            row = round(end["y"])
            seen = observe(tile_cards(each["strip_header"], row, row + 16))
            assert seen.warnings == ()
            position = seen.locate(end["x"], end["y"] - row)
            assert arcsec_between(position, (end["ra_icrs_deg"], end["dec_icrs_deg"])) < 0.1
            if end["ccd_edge"] != "side":
                true = datetime.fromisoformat(end["utc"] + "Z").timestamp()
                assert getattr(seen.clock, end["ccd_edge"])(0) == pytest.approx(true, abs=0.15)


def test_the_observatory_s_name_keeps_the_scan_and_another_name_is_doubted(observe):
    assert observe(WITHOUT_WCS | {"TELESCOP": "ARIES 4m"}).clock
    assert observe(WITHOUT_WCS | {"TELESCOP": "ARIES 1.3m", "EXPTIME": 30}).clock is None
    assert "--instrument" in observe(WITHOUT_WCS | {"TELESCOP": "4m"}).scan_doubt
    assert not observe(WITHOUT_WCS | {"TELESCOP": "4m"}, instrument="generic").scan_doubt


def test_only_a_wcs_with_its_utstart_or_a_setting_confirms_the_scan(observe):
    assert observe(WITHOUT_WCS).scan_doubt
    assert not observe(WITHOUT_WCS, ilmt={"confirmed": True}).scan_doubt
    assert not observe(CARDS).scan_doubt
    assert observe(CARDS | {"UTSTART": None}).scan_doubt
    assert observe(CARDS | {"UTSTART": "23:30:00"}).scan_doubt
    assert observe(CARDS | {"CD1_2": -CARDS["CD1_2"]}).scan_doubt


def test_a_frame_with_a_wcs_ignores_the_layout_of_raw_ones(observe):
    turned = observe(CARDS, ilmt={"axes_swapped": True, "overscan_columns": (9, 9), "binning": 2})
    assert (turned.clock, turned.locate(5, 6)) == (
        observe(CARDS).clock,
        observe(CARDS).locate(5, 6),
    )


@pytest.mark.parametrize("hdu", [fits.PrimaryHDU, fits.CompImageHDU])
def test_a_turned_file_takes_and_gives_masks_in_its_own_layout(tmp_path, hdu):
    bad = np.zeros((40, 100), np.uint8)
    bad[7, 90] = 1
    fits.writeto(tmp_path / "bad.fits", bad)
    pixels = np.arange(4000, dtype=np.int16).reshape(bad.shape)
    hdu(pixels, fits.Header(WITHOUT_WCS)).writeto(tmp_path / "a.fits")
    ilmt = {"axes_swapped": True, "rows_reversed": True, "overscan_columns": (5, 3)}
    settings = PipelineSettings(ilmt=ilmt, bad_pixel_mask=tmp_path / "bad.fits")
    with open_frame(tmp_path / "a.fits", settings) as frame:
        masked = np.isnan(frame.rows(0, 100))
        assert frame.rows(2, 4)[:, 0].tolist() == [597, 596]
        write_mask(tmp_path / "mask.fits", masked, frame.image)
    assert np.argwhere(masked).tolist() == [[9, 2]]
    assert (fits.getdata(tmp_path / "mask.fits") == bad).all()
