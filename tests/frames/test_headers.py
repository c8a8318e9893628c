"""Headers that mislead: each is put right, or is warned of and in doubt."""

from datetime import datetime

import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time

from ilmt_streaks.detection.results import Detection, ImageSearch
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.exposure import read_exposure
from ilmt_streaks.frames.observation import stated_pointing, stated_scale
from ilmt_streaks.frames.settings import FrameSettings, Keywords
from ilmt_streaks.pipeline.describe import describe_frame, place_track
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.elements import Elements

BEGIN, MIDDLE, END = (f"2026-03-10T19:{time}" for time in ("00:30", "00:45", "01:00"))
MJD = Time(BEGIN).mjd
MIDNIGHT = "2026-03-10T00:00:00"
TAN = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.5, "CRVAL2": 20.5}
TAN |= {"CRPIX1": 1.0, "CRPIX2": 1.0, "CD1_1": -6e-4, "CD1_2": 8e-4, "CD2_1": 8e-4, "CD2_2": 6e-4}
PC = {key.replace("CD", "PC"): value for key, value in TAN.items() if key[:2] == "CD"}
NO_CD = dict.fromkeys(["CD1_1", "CD1_2", "CD2_1", "CD2_2"])
TRACK = Detection(
    x0=0, y0=0, x1=49, y1=30, end0="edge", end1="edge", snr=50, fwhm_px=3, flux=1e3, flux_err=20
)
SEARCH = ImageSearch(
    detections=(), rejected=(), fwhm_px=3, noise=1, masked_fraction=0, threshold_snr=6, warnings=()
)
ELSEWHERE = Catalogue(
    [
        Elements(
            norad_id=1,
            object_name=None,
            epoch=datetime.fromisoformat(f"{BEGIN}Z"),
            mean_motion_rev_day=1.0,
            eccentricity=0,
            inclination_deg=0,
            ascending_node_deg=0,
            perigee_argument_deg=0,
            mean_anomaly_deg=0,
            bstar=0,
        )
    ]
)


def exposure_of(cards):
    return read_exposure(Cards(fits.Header(cards)), Keywords())


def is_right(exposure):
    start = datetime.fromisoformat(f"{BEGIN}Z").timestamp()
    return exposure[:2] == pytest.approx((start, 30), abs=0.01)


@pytest.mark.parametrize(
    "name", ["UTC(NIST)", "GMT", "TAI", "IAT", "TT(TAI)", "tdt", "ET", "TDB", "TCG", "TCB"]
)
def test_each_scale_agrees_with_astropy(name):
    alias = {"GMT": "utc", "IAT": "tai", "tdt": "tt", "ET": "tt"}
    reading = getattr(Time(BEGIN), alias.get(name, name.partition("(")[0].lower())).isot
    exposure = exposure_of({"TIMESYS": name, "DATE-OBS": reading, "EXPTIME": 30})
    assert is_right(exposure)
    assert not exposure.warnings


@pytest.mark.parametrize(
    "cards",
    [
        {"TIMESYS": "GPS", "DATE-OBS": "2026-03-10T19:00:48", "EXPTIME": "30,0"},
        {"TIMESYS": "TT", "DATE-OBS": "2026-03-10", "UTC-OBS": "19:00:30", "XPOSURE": 30},
        {"DATE-OBS": BEGIN, "DATE-END": END},
        {"DATE-OBS": BEGIN, "DATE-END": "2026-03-10T19:01:06", "EXPTIME": 30},
        {"DATE-BEG": BEGIN, "DATE-OBS": END, "DATE-AVG": MIDDLE},
        {"DATE-AVG": MIDDLE, "DATE-END": END},
        {"DATE-END": END, "XPOSURE": 0.5, "TIMEUNIT": "min"},
        {"MJD-AVG": MJD + 15 / 86_400, "EXPTIME": 30},
        {"MJD-BEG": MJD, "MJD-END": MJD + 30 / 86_400},
        {"DATE-OBS": BEGIN, "MJD-OBS": round(MJD, 2), "EXPTIME": 30},
        {"MJDREF": 61109.0, "TSTART": 68430.0, "TSTOP": 68460.0},
        {"MJDREFI": 61108, "MJDREFF": 0.5, "TSTART": MJD - 61108.5, "TIMEUNIT": "d", "EXPTIME": 30},
    ],
)
def test_the_standards_cards_give_the_exposure_without_a_warning(cards):
    assert is_right(exposure_of(cards))
    assert not exposure_of(cards).warnings


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ({"DATE-OBS": END, "DATE-END": END, "DATE-AVG": MIDDLE}, "end"),
        ({"DATE-OBS": END, "MJD-OBS": MJD}, "end"),
        ({"DATE-OBS": MIDDLE, "DATE-END": END}, "middle"),
        ({"DATE-OBS": MIDNIGHT, "TIME-OBS": "19:00:30"}, "midnight"),
        ({"DATE-OBS": MIDNIGHT, "MJD-OBS": MJD}, "midnight"),
        ({"DATE-OBS": MIDNIGHT, "DATE-AVG": MIDDLE}, "midnight"),
        (
            {
                "DATE-OBS": BEGIN,
                "DATE-AVG": "2026-03-10T19:01:22",
                "MJD-OBS": MJD,
                "TIMESYS": "TAI",
            },
            "in UTC",
        ),
    ],
)
def test_a_date_obs_that_is_not_the_start_is_put_right(cards, words):
    exposure = exposure_of(cards | {"EXPTIME": 30})
    assert is_right(exposure)
    assert words in exposure.warnings[0]
    assert exposure.doubt is None


@pytest.mark.parametrize(
    ("cards", "words"),
    [
        ({"TIMESYS": "LOCAL"}, "TIMESYS"),
        ({"TREFPOS": "BARYCENTER"}, "TREFPOS"),
        ({"DATE-OBS": MIDNIGHT}, "midnight"),
        ({"MJD-OBS": MJD + 5.5 / 24}, "disagree"),
        ({"DATE-END": "2026-03-10T19:05:00"}, "disagree"),
    ],
)
def test_a_time_that_cannot_be_put_right_is_in_doubt(cards, words):
    exposure = exposure_of({"DATE-OBS": BEGIN, "EXPTIME": 30} | cards)
    assert words in exposure.doubt
    assert exposure.doubt in exposure.warnings


@pytest.fixture
def observe(tmp_path, capfd):
    def observation(changes, *, in_primary=(), edit=lambda data: data):
        cards = {key: value for key, value in (TAN | changes).items() if value is not None}
        hdus = fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(np.zeros((50, 50), "f4"))])
        for key, value in cards.items():
            hdus[key not in in_primary].header[key] = value
        hdus.writeto(path := tmp_path / "a.fits", overwrite=True)
        path.write_bytes(edit(path.read_bytes()))
        with open_frame(path, FrameSettings()) as frame:
            assert capfd.readouterr().out == ""
            return frame.observation

    return observation


def is_placed(observation):
    """Ten pixels along a row are 0.006 degrees west and 0.008 north."""
    true = (150.5 - 0.006 / np.cos(np.radians(20.5)), 20.508)
    return observation.locate(10, 0) == pytest.approx(true, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"CRVAL1": "150.5", "CRVAL2": " 20,5", "CD1_1": "-6.0D-4", "EQUINOX": "J2000"}, {}),
        ({}, {"edit": lambda data: data.replace(b"0.5 ", b"0,5 ")}),
        ({}, {"in_primary": TAN}),
        ({}, {"in_primary": ["CRVAL1", "CRVAL2"]}),
        (PC | {"CDELT1": 1.0, "CDELT2": 1.0}, {}),
        (PC | NO_CD, {}),
    ],
)
def test_an_untidy_wcs_gives_the_same_place(observe, changes, options):
    observation = observe(changes, **options)
    assert is_placed(observation)
    assert not observation.warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"PC1_1": 1.0, "PC2_2": 1.0}, "conflict"),
        ({"A_ORDER": 2, "B_ORDER": 2, "A_0_2": 1e-4}, "SIP"),
        ({"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP"}, "SIP"),
        ({"CD1_2": None}, "CD1_2"),
        ({"EQUINOX": "today"}, "EQUINOX"),
    ],
)
def test_a_wcs_that_may_be_wrong_is_used_and_in_doubt(observe, changes, words):
    observation = observe(changes)
    assert is_placed(observation)
    assert words in observation.position_doubt


@pytest.mark.parametrize(
    ("changes", "card"),
    [
        ({"CRVAL1": None}, "CRVAL1"),
        ({"CRPIX2": None}, "CRPIX2"),
        ({"CTYPE1": None}, "CTYPE1"),
        ({"CRVAL2": "UNKNOWN"}, "CRVAL2"),
        ({"CD2_2": ""}, "CD2_2"),
        ({"CD1_2": 0.0, "CD2_1": 0.0, "CD2_2": None}, "CD2_2"),
        (NO_CD | {"CDELT1": 0.001}, "CDELT2"),
        (NO_CD | {"PC1_1": 1.0, "PC2_2": 1.0}, "CDELT1"),
    ],
)
def test_no_card_takes_its_default_in_silence(observe, changes, card):
    observation = observe(changes)
    assert observation.locate is None
    assert card in observation.warnings[0]


@pytest.mark.parametrize(
    "cards",
    [
        {"RA": "10:02:00.0", "DEC": "-00:15:00", "PIXSCALE": 2.0},
        {"OBJCTRA": "10 02 00", "OBJCTDEC": "-0 15 00", "XPIXSZ": 9.6963, "FOCALLEN": 1000},
        {"RA": 150.5 / 15, "DEC": -0.25, "OBJCTRA": "10 02 01", "OBJCTDEC": "0", "SCALE": 2},
        {"RA": 150.5, "DEC": "-0,25", "FOCALLEN": 0, "CDELT1": -2 / 3600},
    ],
)
def test_a_pointing_and_a_scale_are_read(cards):
    assert stated_pointing(Cards(fits.Header(cards))) == pytest.approx((150.5, -0.25))
    assert stated_scale(Cards(fits.Header(cards))) == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("formats/dss_nonstandard_cards.fits.gz", (217.530254, -62.706745)),
        ("formats/lsst_calexp.fits", (84.541532, -20.884282)),
        ("more/lowell_20190326.0130.fits", (124.851137, 25.111308)),
    ],
)
def test_untidy_real_headers_are_placed_and_in_no_doubt(samples, name, place):
    with open_frame(samples / "frames" / name, FrameSettings()) as frame:
        assert frame.observation.locate(3, 5) == pytest.approx(place, abs=1e-5)
        assert (frame.observation.time_doubt, frame.observation.position_doubt) == (None, None)


def test_a_header_in_doubt_leaves_a_track_unchecked_and_a_bare_one_says_what_it_lacks(tmp_path):
    def described(cards):
        fits.writeto(
            path := tmp_path / "a.fits", np.zeros((50, 50)), fits.Header(cards), overwrite=True
        )
        with open_frame(path, PipelineSettings()) as frame:
            return describe_frame(frame, SEARCH, PipelineSettings()), place_track(TRACK, frame)

    cards = TAN | {"DATE-OBS": BEGIN, "EXPTIME": 30, "OBSGEO-L": 60, "OBSGEO-B": 20}
    for changes, correlation in (
        ({}, "uncorrelated"),
        ({"TIMESYS": "IST"}, "unchecked"),
        ({"PC1_1": 1.0}, "unchecked"),
    ):
        frame, passage = described(cards | changes)
        assert (
            identify_passage(passage, frame, PipelineSettings(), ELSEWHERE).correlation
            == correlation
        )
    lacks = " ".join(described({})[0].warnings)
    assert all(
        words in lacks for words in ("date and time", "no exposure", "no WCS", "no zero point")
    )


@pytest.mark.parametrize("clock", ["19.00.30.000", "19.00.30", "19-00-30", "190030", "19_00_30.0Z"])
def test_a_time_without_colons_is_read(clock):
    assert is_right(exposure_of({"DATE-OBS": f"2026-03-10T{clock}", "EXPTIME": 30}))


@pytest.mark.parametrize(
    ("value", "comment"),
    [
        (0.5, "Observation: Exposure Minutes"),
        (0.5, "[min] the camera's exposure"),
        (30_000, "Exposure in milli-seconds"),
        (30_000, "[ms]"),
        (30, "[s] exposure, min. 0.1"),
        (30, "nominal exposure"),
    ],
)
def test_an_exposure_has_the_unit_of_its_comment(value, comment):
    assert is_right(exposure_of([("DATE-OBS", BEGIN), ("EXPOSURE", value, comment)]))


def test_a_start_that_the_end_confirms_is_kept_and_in_doubt():
    exposure = exposure_of({"DATE-OBS": BEGIN, "DATE-AVG": BEGIN, "DATE-END": END, "EXPTIME": 30})
    assert is_right(exposure)
    assert "DATE-AVG" in exposure.doubt


def test_the_wcs_that_indi_writes_is_only_a_pointing_until_it_is_solved(observe):
    nominal = observe(NO_CD | {"CDELT1": 1e-3, "CDELT2": 1e-3, "COMMENT": "Generated by INDI"})
    assert (nominal.locate, nominal.position_source) == (None, None)
    assert nominal.nominal_scale_arcsec == pytest.approx(3.6)
    assert "only a pointing" in nominal.warnings[0]
    assert is_placed(observe({"COMMENT": "Generated by INDI"}))
