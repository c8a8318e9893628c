"""The sign of a header's longitude. The sidereal time and altitude are Skyfield's."""

import pytest
from astropy.io import fits
from skyfield.api import load, wgs84
from skyfield.positionlib import position_of_radec

from ilmt_streaks.frames.frame import open_frame
from ilmt_streaks.frames.header.cards import Cards
from ilmt_streaks.frames.header.site import read_site
from ilmt_streaks.frames.settings import FrameSettings

TIME = load.timescale().utc(2026, 3, 10, 4, 0, 30)
PLACE = wgs84.latlon(31.68, -110.88)
POINTING = (150.0, 20.0)


def site_of(longitude, *cards):
    header = fits.Header([("SITELAT", "31:40:48"), ("SITELONG", *longitude), *cards])
    return read_site(Cards(header), TIME.utc_datetime().timestamp(), POINTING)


def altitude_deg():
    star = position_of_radec(POINTING[0] / 15, POINTING[1], t=TIME, center=PLACE)
    return star.altaz()[0].degrees


@pytest.mark.parametrize("written", [-110.88, 110.88, "110 52 48", 249.12])
@pytest.mark.parametrize("card", ["LST", "OBJCTALT"])
def test_the_sky_settles_the_sign_whatever_the_comment_says(written, card):
    value = PLACE.lst_hours_at(TIME) if card == "LST" else altitude_deg()
    site = site_of((written, "east longitude"), (card, value)).site
    assert (site.latitude_deg, site.longitude_deg) == pytest.approx((31.68, -110.88))


@pytest.mark.parametrize(
    ("longitude", "cards"),
    [
        ((110.88, "degrees west"), []),
        ((-110.88, "[deg East]"), [("AIRMASS", 99.99)]),
        ((-110.88,), [("SWCREATE", "MaxIm DL Version 6")]),
    ],
)
def test_the_writer_settles_it_when_the_sky_does_not(longitude, cards):
    assert site_of(longitude, *cards).site.longitude_deg == pytest.approx(-110.88)


def test_an_unsettled_site_is_offered_and_not_used():
    site, [warning] = site_of((110.88,), ("LST", "03:00:00"))
    assert site is None
    assert "[site] latitude_deg = 31.68000, longitude_deg = 110.88000" in warning


@pytest.mark.parametrize(
    ("name", "longitude_deg"),
    [
        ("cameras/dss_example_image.fits.gz", None),
        ("cameras/bakernunn_30s.fits.gz", -114.29),
        ("cameras/lodestar_f1_Light_10_secs_001.fits.gz", 13.07),
        ("cameras/qhy163_272_mpc_1.1_00001.fits.gz", 32.84),
        ("cameras/qhy268_pluto_0426.fits.gz", None),
        ("formats/microobservatory.FITS", -110.88),
        ("formats/decam_raw_mef_tpv.fits.fz", -70.81),
    ],
)
def test_real_headers_put_the_telescope_in_its_own_hemisphere(samples, name, longitude_deg):
    with open_frame(samples / "frames" / name, FrameSettings()) as frame:
        site = frame.observation.site
    assert (site and site.longitude_deg) == pytest.approx(longitude_deg, abs=0.01)
