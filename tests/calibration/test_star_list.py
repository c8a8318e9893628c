import gzip
import itertools
import string

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.table import Table

from ilmt_streaks.calibration import star_list
from ilmt_streaks.calibration.columns import nearest_band
from ilmt_streaks.calibration.errors import StarListError
from ilmt_streaks.calibration.star_list import open_star_list

PLAIN = "ra,dec,r\n150.5,-0.25,14.5\n150.75,-0.5,\n"


def stars_of(path, band="r", year=None):
    return np.array(open_star_list(path).circle((150, 0), 2, band=band, year=year, limit=9))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r").encode(),
        gzip.compress(PLAIN.encode()),
        "Étoiles;;\n\nRA (°);Dec (°);r\n150,5;-0,25;14,5\n;;\n150,75;-0,5;99,999".encode("cp1252"),
        b'"raMean","decMean","rMeanPSFMag"\n"150,5","-0,25","14,5"\n150.75,-0.5,-999',
        b"#Table1\nra,dec,b,psfMag_r\n150.5,-0.25,9,14.5\n150.75,-0.5,9,NaN\n1,2,3,4,5\n",
        b"#RA Dec list\nRA_ICRS|DE_ICRS|rmag\ndeg|deg|mag\n-|-|-\n150.5|-0.25|14.5\n150.75|-0.5| ",
        b"RAJ2000\tDEJ2000\trpmag\n10 02 00.0\t-00 15 00\t14.5\n10:03:00\t-00:30:00\tnull\n",
        b"_r;_x;RA_ICRS;DE_ICRS;rmag\n0.3;1;150.5;-0.25;14.5\n0.7;2;150.75;-0.5;\n",
        b"RA,DEC,G,R\n150.5,-0.25,15,14.5\n150.75,-0.5,19,\n",
        b"# ra dec r_mag\n 150.5   -0.25 14.5\n150.75 -0.5\n",
    ],
)
def test_text_in_any_usual_form_gives_the_same_stars(tmp_path, content):
    (path := tmp_path / "stars").write_bytes(content)
    assert np.allclose(
        stars_of(path), [[150.5, 150.75], [-0.25, -0.5], [14.5, np.nan]], equal_nan=True
    )


@pytest.mark.parametrize("kind", ["fits", "votable", "ascii.ecsv"])
def test_tables_keep_their_units_and_stars_move(tmp_path, kind):
    table = Table(
        {
            "RA_ICRS": np.radians([150.5, 150.75]) * units.rad,
            "DE_ICRS": [1.0, 0.5],
            "pmRA": np.ma.array([3600.0, 0], mask=[0, 1]),
            "pmDE": [-3.6, 0] * units.arcsec / units.yr,
            "Gmag": np.ma.array([14.5, 0], mask=[0, 1]),
        }
    )
    table.write(path := tmp_path / "stars", format=kind)
    moved = [[150.5 + 0.01 / np.cos(np.radians(1)), 150.75], [0.99, 0.5], [14.5, np.nan]]
    assert np.allclose(stars_of(path, "G", 2026), moved, rtol=0, atol=1e-7, equal_nan=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no line names"),
        (b"x,y\n1,2\n", "no line names"),
        (b"ra,dec,mag\n", "no star"),
        (b"ra,dec\n1,95\n", "no star"),
        (b"SIMPLE  = T", "stars"),
        (gzip.compress(PLAIN.encode())[:-9], "stars"),
    ],
)
def test_what_is_no_list_is_refused_by_name(tmp_path, content, cause):
    (path := tmp_path / "stars").write_bytes(content)
    with pytest.raises(StarListError, match=cause):
        open_star_list(path)


@pytest.fixture
def whole_sky(tmp_path, monkeypatch):
    monkeypatch.setenv("ILMT_STREAKS_CACHE_DIR", str(tmp_path / "cache"))
    rng = np.random.default_rng(0)
    table = Table(rng.uniform([0, -90, 5], [360, 90, 20], (50_000, 3)), names=["ra", "dec", "mag"])
    table.write(tmp_path / "sky.fits")
    return tmp_path / "sky.fits", table


def test_a_circle_holds_what_a_plain_search_finds(whole_sky):
    path, table = whole_sky
    everywhere = SkyCoord(table["ra"], table["dec"], unit="deg")
    for centre in ((0.5, 29), (359.5, -60), (10, 89), (200, -86.9), (123, 0)):
        near = everywhere.separation(SkyCoord(*centre, unit="deg")).deg <= 3
        found = open_star_list(path).circle(centre, 3, band="mag", year=None, limit=100)
        assert found.magnitude == pytest.approx(np.sort(table["mag"][near])[:100])


def test_the_index_is_made_once_and_again_when_damaged_or_stale(whole_sky, monkeypatch):
    (path, table), reads = whole_sky, []
    read = star_list.read_stars
    monkeypatch.setattr(star_list, "read_stars", lambda path: reads.append(path) or read(path))

    def in_a_new_process():
        star_list._opened.cache_clear()
        return len(open_star_list(path).records), len(reads)

    assert in_a_new_process() == in_a_new_process() == (50_000, 1)
    (index,) = path.parent.glob("cache/stars/*/*.npy")
    index.write_bytes(index.read_bytes()[:5000])
    assert in_a_new_process() == (50_000, 2)
    table[:45_000].write(path, overwrite=True)
    assert in_a_new_process() == (45_000, 3)
    assert not index.exists()
    monkeypatch.setenv("ILMT_STREAKS_CACHE_DIR", str(path))  # no folder can be made there
    assert in_a_new_process() == (45_000, 4)


@pytest.mark.parametrize(
    ("name", "bands", "band"),
    [
        ("g", "G g r", "g"),
        ("SDSS-RP", "G RP r", "r"),
        ("HSC-i2", "g r i", "i"),
        ("r", "G R I", "R"),
        ("r", "G BP RP", "G"),
        ("V", "mag r", "mag"),
        ("BP", "G BP RP", "BP"),
        ("Sloan V", "B V r", "V"),
        ("Clear", "g r i", "r"),
        (None, "", None),
    ],
)
def test_the_band_is_the_filters_own_or_the_nearest(name, bands, band):
    assert nearest_band(name, bands.split()) == band


def test_no_filters_name_is_a_crash():
    prefixes, letters = ("", "Sloan ", "SDSS-", "Johnson"), string.ascii_letters
    for name in map("".join, itertools.product(prefixes, letters, ("", "P", "p", "c", "'"))):
        assert nearest_band(name, ["G", "r"]) in ("G", "r")
