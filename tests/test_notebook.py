import json
import pickle

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.nddata import CCDData
from astropy.table import Table
from matplotlib.figure import Figure

import ilmt_streaks
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.simulation.truth import write_simulated_frame

CARDS = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.0, "CRVAL2": 60.0}
CARDS |= {"CRPIX1": 5.0, "CRPIX2": 7.0, "CDELT1": -1e-3, "CDELT2": 1e-3}


@pytest.fixture
def path(tmp_path):
    image = np.random.default_rng(0).normal(40_000, 5, (200, 256)).astype(np.float32)
    add_track(image, Track(-10, 30, 270, 150, 60, 3), 5)
    write_frame(tmp_path / "a.fits", image.astype(np.uint16), CARDS)
    return tmp_path / "a.fits"


def miss_arcsec(frame):
    [track] = frame.detections
    placed = frame.wcs.pixel_to_world(track.x1, track.y1)
    return placed.separation(SkyCoord(track.ra1_deg, track.dec1_deg, unit="deg")).arcsec


def test_each_kind_of_source_gives_the_same_track(path):
    by_path = ilmt_streaks.search_file(str(path), fwhm_px=3)
    assert (by_path.fwhm_px, miss_arcsec(by_path)) == pytest.approx((3, 0), abs=1e-6)
    with fits.open(path) as hdus:
        packed = fits.CompImageHDU(hdus[0].data, hdus[0].header)
        for source in (hdus, hdus[0], packed, CCDData.read(path, unit="adu")):
            [track] = ilmt_streaks.search_file(source, detection={"fwhm_px": 3}).detections
            assert track.ra0_deg == pytest.approx(by_path.detections[0].ra0_deg, abs=1e-9)
            assert track.snr == by_path.detections[0].snr


def test_the_mask_of_a_ccddata_hides_a_track_and_the_table_keeps_its_columns(path):
    frame, image = ilmt_streaks.search_file(path, fwhm_px=3), CCDData.read(path, unit="adu")
    image.mask = ilmt_streaks.track_mask(frame.detections, frame.shape)
    empty = ilmt_streaks.search_file(image, fwhm_px=3).to_table()
    assert (len(empty), empty.colnames) == (0, frame.to_table().colnames)


def test_an_ilmt_frame_gives_a_wcs_a_table_and_a_plot(tmp_path):
    path = write_simulated_frame(tmp_path, 1, seed=0, side_px=384, fwhm_px=5, snrs=[80])
    frame = pickle.loads(pickle.dumps(ilmt_streaks.search_file(path)))
    [track] = frame.detections
    assert miss_arcsec(frame) < 0.05
    frame.to_table().write(tmp_path / "tracks.ecsv")
    [row] = table = Table.read(tmp_path / "tracks.ecsv")
    assert (row["ra0_deg"], table["ra0_deg"].unit) == (track.ra0_deg, "deg")
    assert row["norad_id"] is np.ma.masked and row["utc_earliest"].endswith("Z")
    assert json.loads(json.dumps(frame.as_row()))["shape"] == table.meta["shape"] == [384, 384]
    [axes] = frame.plot(Figure().add_subplot()).axes
    middle = (track.x0 + track.x1) / 2, (track.y0 + track.y1) / 2
    assert axes.patches[0].get_path().contains_point(middle)


@pytest.mark.parametrize("settings", [{"hdu": "all"}, {"min_snr": -1}, {"fwhm": 3}])
def test_a_wrong_setting_is_named(path, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        ilmt_streaks.search_file(path, **settings)
