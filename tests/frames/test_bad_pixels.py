"""Masks, variances and overscan become NaN, and nothing else does."""

import json

import numpy as np
import pytest
from astropy.io import fits
from astropy.nddata import CCDData
from typer.testing import CliRunner

from ilmt_services.cli import app
from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.image import hdus_to_search
from ilmt_streaks.frames.settings import FrameSettings
from ilmt_streaks.imaging.inputs import as_image
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings

SHAPE = (40, 50)
SKY = np.ones(SHAPE, "f4")


def plane(name, usual, *odd, dtype="f4", cards=()):
    """The odd values stand at the start of the first row."""
    values = np.full(SHAPE, usual, dtype)
    values[0, : len(odd)] = odd
    return fits.ImageHDU(values, fits.Header(dict(cards)), name=name)


@pytest.fixture
def read(tmp_path):
    def bad_columns_and_warnings(*hdus, **settings):
        fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(tmp_path / "a.fits", overwrite=True)
        with open_frame(tmp_path / "a.fits", FrameSettings(**settings)) as frame:
            return np.flatnonzero(np.isnan(frame.rows(0, 40))).tolist(), frame.warnings

    return bad_columns_and_warnings


RUBIN = {"EXTTYPE": "MASK", "MP_BAD": 2, "HIERARCH MP_DETECTED": 0}


@pytest.mark.parametrize(
    ("extension", "settings", "bad"),
    [
        (plane("DQ", 0, 1, 2**31 + 1, 0, dtype="u4"), {}, [0, 1]),
        (plane("CCD1.BPM", 0, 0, 255, dtype="u1"), {}, [1]),
        (plane("DQ", 0, 1, 4, 32, dtype="i2"), {"bad_bits": 5}, [0, 1]),
        (plane("DQ", 0, 1, 4, dtype="u2"), {"bad_bits": 0}, []),
        (plane(None, 0, 1, 4, dtype="i4", cards=RUBIN), {}, [1]),
        (plane(None, 0, 1, 4, dtype="i4", cards=RUBIN), {"bad_bits": ["DETECTED"]}, [0]),
        (fits.CompImageHDU(plane("", 0, 0, 1, dtype="i4").data, name="MASK"), {}, [1]),
        (plane("WEIGHT", 0.5, 0, -1, np.nan, 1e-3), {}, [0, 1, 2]),
        (plane("ERR", 10, np.inf, 500, 1e9, 0), {}, [0, 2]),
        (plane("VAR", 100, -1, 1e6, 1e30), {}, [0, 2]),
    ],
)
def test_a_plane_masks_its_bad_pixels_and_is_not_offered_as_an_image(
    read, extension, settings, bad
):
    assert read(fits.ImageHDU(SKY, name="SCI"), extension, **settings) == (bad, ())


@pytest.mark.parametrize(
    ("extension", "words"),
    [
        (plane("DQ", 0, 32, dtype="i2"), "bad_bits"),
        (plane("MASK", 1, 0, dtype="u1"), "not used"),
        (plane("WHT", 0), "not used"),
    ],
)
def test_flags_that_are_not_used_are_warned_of(read, extension, words):
    bad, [warning] = read(fits.ImageHDU(SKY), extension)
    assert bad == []
    assert words in warning


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3), (1, 0, 3, 2)])
def test_each_ccd_has_its_own_mask(read, tmp_path, order):
    hdus = [plane("SCI", 1), plane("DQ", 0, 1), plane("SCI", 1), plane("DQ", 0, 0, 1)]
    hdus = [hdus[index] for index in order]
    read(*hdus)
    ccds = hdus_to_search(tmp_path / "a.fits", "all")
    assert [read(*hdus, hdu=ccd)[0] for ccd in ccds] == [[0], [1]]


def test_the_mask_of_a_ccddata_counts():
    mask = np.eye(*SHAPE, dtype=bool)
    assert (np.isnan(as_image(CCDData(SKY, unit="adu", mask=mask))) == mask).all()


@pytest.mark.parametrize(
    ("cards", "sky_pixels"),
    [
        ({"DATASEC": "[45:3, 1:40]", "TRIMSEC": "[1:50,2:38]"}, 43 * 37),
        ({"TRIMSEC": "[3:52,1:40]"}, 2000),
        ({"DATASEC": "[1:25,1:40]", "TRIMSEC": "UNKNOWN"}, 2000),
    ],
)
def test_only_a_section_that_fits_is_applied(read, cards, sky_pixels):
    assert 2000 - len(read(fits.ImageHDU(SKY, fits.Header(cards)))[0]) == sky_pixels


def sky_with_track(seed, slope):
    y, x = np.indices((256, 256))
    track = 30 * np.exp(-0.5 * ((y - 80 - slope * x) / 1.5) ** 2)
    return (np.random.default_rng(seed).normal(1000, 10, y.shape) + track).astype("f4")


def test_overscan_changes_nothing_but_the_origin(tmp_path):
    cards = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.0, "CRVAL2": 20.0}
    cards |= {"CRPIX1": 1.0, "CRPIX2": 1.0, "CDELT1": 1e-3, "CDELT2": 1e-3}
    image = sky_with_track(1, 0.4)
    fits.writeto(tmp_path / "trimmed.fits", image, fits.Header(cards))
    cards |= {"CRPIX1": 41.0, "TRIMSEC": "[41:296,1:256]"}
    with_overscan = np.pad(image, ((0, 8), (40, 24)), constant_values=300)
    fits.writeto(tmp_path / "raw.fits", with_overscan, fits.Header(cards))
    trimmed, raw = (
        process_frame(tmp_path / name, PipelineSettings()) for name in ("trimmed.fits", "raw.fits")
    )
    assert (raw.width_deg, raw.area_deg2) == pytest.approx((trimmed.width_deg, trimmed.area_deg2))
    assert raw.masked_fraction == pytest.approx(trimmed.masked_fraction, abs=0.02)
    [track] = raw.detections
    assert sorted([track.x0, track.x1]) == pytest.approx([39.5, 295.5], abs=3)
    assert (track.end0, track.end1) == ("edge", "edge")
    assert any("no aperture" in warning for warning in raw.warnings)


def test_detect_gives_a_result_and_a_mask_for_each_ccd(tmp_path):
    blank = np.zeros((256, 256), "f4")
    images = [sky_with_track(1, 0.4), blank, sky_with_track(2, -0.2)]
    fits.HDUList([fits.PrimaryHDU(), *map(fits.ImageHDU, images)]).writeto(tmp_path / "a.fits")
    flags = ["--hdu", "all", "--format", "json", "--write-masks", str(tmp_path)]
    frames = json.loads(
        CliRunner().invoke(app, ["detect", str(tmp_path / "a.fits"), *flags]).stdout
    )
    found = [(each["hdu"], each["status"], len(each["detections"])) for each in frames]
    assert found == [(1, "done", 1), (2, "failed", 0), (3, "done", 1)]
    assert fits.getval(tmp_path / "a.hdu3.mask.fits", "FRAMEHDU") == 3
