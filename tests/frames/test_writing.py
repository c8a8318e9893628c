import warnings

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.wcs import WCS

from ilmt_streaks.frames.image import open_image
from ilmt_streaks.frames.writing import fitted_wcs, sky_grid, write_mask


def plate_carree(x, y):
    return (358 + 1.0413e-4 * y) % 360, 29.5 - 9.083e-5 * x


def test_fitted_wcs_follows_a_whole_strip_across_ra_0():
    wcs = WCS(fitted_wcs(sky_grid(plate_carree, slice(0, 36_864), slice(0, 4096))))
    x, y = np.random.default_rng(0).uniform((0, 0), (4096, 36_864), (200, 2)).T
    apart = wcs.pixel_to_world(x, y).separation(SkyCoord(*plate_carree(x, y), unit="deg"))
    assert apart.arcsec.max() < 0.1 * 0.327


def test_all_sky_frame_gets_no_wcs_rather_than_a_wrong_one():
    def fisheye(x, y):
        return np.degrees(np.arctan2(y - 500, x - 500)), 90 - np.hypot(x - 500, y - 500) / 7

    assert not fitted_wcs(sky_grid(fisheye, slice(0, 1000), slice(0, 1000)))


@pytest.mark.parametrize(
    "name",
    [
        "decam_raw_mef_tpv.fits.fz",
        "dss_nonstandard_cards.fits.gz",
        "lsst_calexp.fits",
        "maxim_sip.fit",
        "panoptes_solved.fits.fz",
    ],
)
def test_mask_lies_on_a_real_frame(samples, tmp_path, name):
    with (
        open_image(samples / "frames/formats" / name) as frame,
        warnings.catch_warnings(action="ignore"),
    ):
        write_mask(tmp_path / "mask.fits", np.ones(frame.shape, bool), frame)
        corner = WCS(frame.hdus[frame.index].header).pixel_to_world(3, frame.shape[0] - 5)
    with fits.open(tmp_path / "mask.fits") as hdus, warnings.catch_warnings(action="ignore"):
        hdus.verify("exception")
        placed = WCS(hdus[0].header).pixel_to_world(3, frame.shape[0] - 5)
    assert placed.separation(corner).arcsec < 0.001
