"""From files to passages. A CCD of 384 rows stands in for the ILMT's, to keep the images small."""

import itertools
import json
import pickle
import socket
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from astropy.io import fits

from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.pipeline.geometry import adjoins
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.seams import search_seam
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, SKY_ADU
from ilmt_streaks.simulation.strips import strip_cards, write_raw_strip, write_tiles
from ilmt_streaks.simulation.tracks import Track, add_track
from tests.pipeline.tiles import passages_of, process_tiles

SIZE = 384
SETTINGS = PipelineSettings(
    ilmt={"ccd_rows": SIZE}, detection={"fwhm_px": 4, "false_alarms_per_frame": 1e-4}
)
START = datetime(2022, 10, 27, 18, tzinfo=UTC)
CARDS = strip_cards(START, (3 * SIZE, SIZE), SETTINGS.ilmt)
ACROSS_THREE_TILES = Track(40, 330, 330, 830, 200, 4)


def strip_with(*tracks, seed=0):
    strip = np.random.default_rng(seed).normal(SKY_ADU, NOISE_ADU, (3 * SIZE, SIZE))
    strip = strip.astype(np.float32)
    return strip, [add_track(strip, track, NOISE_ADU) for track in tracks]


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    def refuse(*_):
        pytest.fail("the pipeline reached for the network")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    strip, (flux,) = strip_with(ACROSS_THREE_TILES)
    write_frame(folder / "strip.fits", strip, CARDS)
    write_raw_strip(folder / "raw.fits", strip, CARDS, seed=1, ramp_rows=SIZE)
    result = process_frame(folder / "strip.fits", SETTINGS, pictures=True)
    return folder, write_tiles(folder / "tile.fits", strip, CARDS, SIZE), result, flux


def assert_same_passage(found, expected):
    for name in ("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), abs=1.5 / 3600)
    assert (found.end0, found.end1) == (expected.end0, expected.end1)
    assert found.flux == pytest.approx(expected.flux, rel=0.04)
    assert abs(found.utc0 - expected.utc0) < timedelta(seconds=0.2)


def test_a_strip_gives_one_passage_for_a_track_longer_than_a_window(forms):
    _, _, result, flux = forms
    (found,) = result.detections
    assert (found.x0, found.y0, found.x1, found.y1) == pytest.approx((40, 330, 330, 830), abs=4)
    assert (found.flux, found.snr) == pytest.approx((flux, 200), rel=0.06)
    assert found.pictures["track"].startswith(b"\x89PNG")
    assert (found.correlation, found.position_source) == ("unchecked", "wcs")
    assert abs(result.start_utc - START) < timedelta(seconds=0.01)
    assert result.observed_s == pytest.approx(3 * SIZE * 0.0249231, rel=1e-3)
    assert result.width_deg == pytest.approx(SIZE * 0.327 / 3600, rel=1e-3)


def test_results_survive_pickling_and_json(forms):
    result = forms[2]
    assert pickle.loads(pickle.dumps(result)) == result
    row = json.loads(json.dumps(result.as_row(), allow_nan=False))
    assert FrameResult.from_row(row) == replace(result, detections=(), rejected=())
    row = json.loads(json.dumps(result.detections[0].as_row(), allow_nan=False))
    assert Passage.from_row(row) == result.detections[0]
    assert replace(result, noise=float("nan")).as_row()["noise"] is None


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (2, 0, 1)])
def test_tiles_in_any_order_give_the_strip_s_passage(forms, order):
    _, tiles, result, _ = forms
    frames = process_tiles([tiles[index] for index in order], SETTINGS)
    (found,) = passages_of(frames)
    assert_same_passage(found, result.detections[0])
    assert frames[str(tiles[1])].detections == (found,)
    assert found.y0 == pytest.approx(330 - SIZE, abs=4)


def test_the_raw_form_gives_the_strip_s_passage(forms):
    folder, _, result, _ = forms
    ilmt = SETTINGS.ilmt.model_copy(update={"confirmed": True})
    settings = SETTINGS.model_copy(update={"ilmt": ilmt})
    (found,) = process_frame(folder / "raw.fits", settings).detections
    assert_same_passage(found, result.detections[0])
    assert found.position_source == "clock"


def test_a_seam_names_what_it_replaces_and_leaves_the_rest(tmp_path):
    strip, _ = strip_with(Track(-10, 300, 400, 460, 100, 4), Track(-10, 260, 400, 220, 60, 4))
    tiles = write_tiles(tmp_path / "a.fits", strip, CARDS, SIZE)
    lower, upper, far = (process_frame(path, SETTINGS) for path in tiles)
    pairs = itertools.combinations((lower, upper, far), 2)
    assert [adjoins(*pair) for pair in pairs] == [True, False, True]
    assert not adjoins(lower, lower)
    assert not adjoins(lower, replace(upper, filter="g"))

    (joined,) = search_seam(upper, lower, SETTINGS, pictures=True)
    crossing = next(index for index, each in enumerate(lower.detections) if each.y1 > 350)
    assert set(joined.replaces) == {(lower.path, crossing), (upper.path, 0)}
    assert (joined.passage.end0, joined.passage.end1) == ("edge", "edge")
    assert joined.passage.pictures["track"].startswith(b"\x89PNG")
    with pytest.raises(ValueError, match="do not adjoin"):
        search_seam(lower, far, SETTINGS)

    frames = process_tiles(tiles[:2], SETTINGS)
    assert len(passages_of(frames)) == 2
    assert search_seam(*frames.values(), SETTINGS) == ()


def test_a_seam_finds_a_track_too_faint_for_either_tile(tmp_path):
    strip, _ = strip_with(Track(-10, 250, 394, 518, 20, 4))
    strip[SIZE:] -= SKY_ADU  # only some tiles are sky-subtracted
    tiles = write_tiles(tmp_path / "a.fits", strip[: 2 * SIZE], CARDS, SIZE)
    settings = PipelineSettings(ilmt=SETTINGS.ilmt, detection={"fwhm_px": 4, "min_snr": 17})
    frames = [process_frame(path, settings) for path in tiles]
    assert [frame.detections for frame in frames] == [(), ()]
    assert [each.replaces for each in search_seam(*frames, settings)] == [()]


def test_a_night_beyond_the_iers_table_is_timed_with_a_larger_error(tmp_path):
    start = START.replace(year=2060)
    strip, _ = strip_with(Track(-10, 100, 400, 200, 50, 4))
    write_frame(tmp_path / "a.fits", strip[:SIZE], strip_cards(start, (SIZE, SIZE), SETTINGS.ilmt))
    result = process_frame(tmp_path / "a.fits", SETTINGS)
    assert result.clock_err_s > 0.5
    assert start < result.detections[0].utc_earliest < start + timedelta(seconds=5)


def test_the_dead_part_of_a_strip_counts_as_masked(tmp_path):
    strip, _ = strip_with()
    strip[SIZE:] = np.nan
    write_frame(tmp_path / "a.fits", strip, CARDS)
    result = process_frame(tmp_path / "a.fits", SETTINGS)
    assert result.masked_fraction == pytest.approx(2 / 3, abs=0.1)
    assert any("rows 768 to 1151 cannot be searched" in note for note in result.warnings)


@pytest.mark.parametrize("value", [np.nan, 0])
def test_a_frame_with_no_usable_pixels_is_an_error(tmp_path, value):
    write_frame(tmp_path / "a.fits", np.full((200, 200), value, np.float32))
    with pytest.raises(FrameError, match=r"a\.fits: cannot be searched"):
        process_frame(tmp_path / "a.fits", PipelineSettings())


def test_of_several_images_the_one_searched_is_named(tmp_path):
    image = fits.ImageHDU(strip_with()[0][:200])
    fits.HDUList([fits.PrimaryHDU(), image, image.copy()]).writeto(tmp_path / "a.fits")
    result = process_frame(tmp_path / "a.fits", SETTINGS)
    assert (result.hdu, result.instrument, result.start_utc) == (1, "generic", None)
    assert "HDU 1 was searched; --hdu chooses another image, or all: 2" in result.warnings


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("decam_raw_mef_tpv.fits.fz", "2020-03-06T00:04:15.410Z"),
        ("dss_nonstandard_cards.fits.gz", "1976-03-11T17:38:00.000Z"),
        ("iraf_m51_ddmmyy.fits", "1987-04-05T09:27:27.000Z"),
        ("lsst_calexp.fits", "2020-03-06T00:04:15.410Z"),
        ("m13_hcompress.fits", None),
        ("maxim_sip.fit", "2011-09-01T02:09:05.000Z"),
        ("microobservatory.FITS", "2017-12-20T01:33:43.317Z"),
        ("moa_padded_date.fit", "2020-12-09T12:33:40.000Z"),
        ("panoptes_noheader.fits", None),
        ("panoptes_solved.fits.fz", "2016-09-09T08:14:34.000Z"),
    ],
)
def test_real_files_in_odd_forms_are_searched(samples, name, start):
    result = process_frame(samples / "frames/formats" / name, PipelineSettings())
    assert result.as_row()["start_utc"] == start


def test_settings_and_results_import_nothing_heavy():
    modules = ("pipeline.settings", "pipeline.results", "pipeline.geometry", "sky.elements")
    code = "".join(f"import ilmt_streaks.{name}\n" for name in (*modules, "frames.names"))
    code += "import sys; print({'numpy', 'astropy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
