"""`stars download`, against a TAP server on this machine that runs the queries in SQLite."""

import io
import math
import re
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from unittest.mock import Mock
from urllib.parse import parse_qs

import numpy as np
import pytest
from astropy.coordinates import FK5, SkyCoord, angular_separation
from astropy.table import Table
from astropy.units import deg

from ilmt_services import star_download
from ilmt_streaks.calibration.star_list import open_star_list
from ilmt_streaks.frames.settings import IlmtSettings

RNG = np.random.default_rng(0)
SKY = {"ra": RNG.uniform(-1, 1, 400) % 360, "dec": RNG.uniform(29, 31, 400)}
SKY |= {"pmra": np.full(400, 5.0), "pmdec": np.full(400, np.nan), "bp_rp": np.full(400, 0.82)}
SKY |= {"phot_g_mean_mag": RNG.uniform(12, 21, 400)}
ERROR = """<VOTABLE version="1.4"><RESOURCE type="results">
<INFO name="QUERY_STATUS" value="ERROR">{}</INFO></RESOURCE></VOTABLE>"""


def inside(ra, dec, *circle):
    apart = angular_separation(*np.radians([ra, dec, *circle[:2]]))
    return int(math.degrees(apart) <= circle[2])


WANTED = sorted(
    dec
    for ra, dec, magnitude in zip(SKY["ra"], SKY["dec"], SKY["phot_g_mean_mag"], strict=True)
    if inside(ra, dec, 0, 30, 0.8) and magnitude < 19
)


def run_query(adql):
    sql = re.sub(
        r"CONTAINS\(POINT\('ICRS', (.*?)\), CIRCLE\('ICRS', (.*?)\)\)", r"at(\1, \2)", adql
    )
    with closing(sqlite3.connect(":memory:")) as database:
        database.create_function("at", 5, inside)
        database.execute("ATTACH ':memory:' AS gaiadr3")
        database.execute(f"CREATE TABLE gaiadr3.gaia_source ({', '.join(SKY)})")
        rows = zip(*SKY.values(), strict=True)
        database.executemany("INSERT INTO gaia_source VALUES (?, ?, ?, ?, ?, ?)", rows)
        cursor = database.execute(sql)
        values = np.ma.masked_invalid(np.array(cursor.fetchall(), dtype=float))
        return Table(values, names=[each[0] for each in cursor.description])


class Tap(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        assert (self.path, form["LANG"]) == ("/tap/sync", ["ADQL"])
        self.server.queries.append(form["QUERY"][0])
        table, document = run_query(form["QUERY"][0]), io.BytesIO()
        table[: self.server.row_limit].write(document, format="votable", tabledata_format="binary2")
        reply = self.server.spoil(table, document.getvalue()) or (200, document.getvalue())
        status, body, *retry_after = reply
        self.send_response(status)
        for seconds in retry_after:
            self.send_header("Retry-After", seconds)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def tap(monkeypatch):
    monkeypatch.setattr(star_download, "RETRY_AFTER_S", (0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Tap) as server:
        server.queries, server.row_limit, server.spoil = [], None, lambda *_: None
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def download(cli, tap):
    url = f"http://127.0.0.1:{tap.server_port}/tap"
    return lambda file, at="0,30,0.8": cli("stars", "download", file, "--circle", at, "--url", url)


def declinations(file):
    return sorted(open_star_list(file).records["dec"])


@pytest.mark.parametrize("suffix", star_download.FORMATS)
def test_a_circle_becomes_a_list_with_sloan_magnitudes(download, tmp_path, suffix):
    file = tmp_path / f"stars{suffix}"
    assert download(file).status == 0
    assert declinations(file) == pytest.approx(WANTED)
    stars = open_star_list(file).records
    # The Sun has this colour, and g - r = 0.45 and r - i = 0.12.
    assert stars["g"] - stars["r"] == pytest.approx(0.45, abs=0.05)
    assert stars["r"] - stars["i"] == pytest.approx(0.12, abs=0.05)
    assert not star_download.parts_folder(file).exists()


def test_a_row_limit_that_the_server_does_not_admit_loses_no_star(download, tap, tmp_path):
    tap.row_limit = 20
    file = tmp_path / "stars.csv"
    assert download(file).status == 0
    assert declinations(file) == pytest.approx(WANTED)


TIME_OUTS = [(500, ERROR.format("Time out!").encode()), (408, b"Job aborted"), (504, b"<html>")]


@pytest.mark.parametrize("reply", TIME_OUTS)
@pytest.mark.parametrize(("retry_after", "pauses_s"), [((), [5, 30]), (("20",), [20, 30])])
def test_a_busy_server_is_given_rest(
    download, tap, tmp_path, monkeypatch, reply, retry_after, pauses_s
):
    monkeypatch.setattr(star_download, "RETRY_AFTER_S", (5, 30))
    monkeypatch.setattr(star_download, "time", Mock())
    tap.spoil = lambda *_: (*reply, *retry_after)
    assert (download(tmp_path / "stars.csv").status, len(tap.queries)) == (1, 4)
    assert [call.args[0] for call in star_download.time.sleep.mock_calls] == pauses_s
    assert not list(tmp_path.rglob("*.split"))


@pytest.mark.parametrize("circle", [(359.9, 30, 2.5), (10, 89.5, 2), (200, -88, 2), (50, 0, 0.01)])
def test_each_point_of_a_circle_is_in_one_piece_and_in_its_index_circle(circle):
    rng, pieces = np.random.default_rng(0), star_download.circle_pieces(*circle, 19)
    angles, distances = rng.uniform(0, 360, 300) * deg, rng.uniform(0, circle[2], 300) * deg
    points = SkyCoord(*circle[:2], unit="deg").directional_offset_by(angles, distances)
    for ra, dec in zip(points.ra.deg, points.dec.deg, strict=True):
        [piece] = [p for p in pieces if p.west <= ra < p.east and p.south <= dec < p.north]
        assert inside(ra, dec, *piece.centre, piece.radius_deg)


@pytest.mark.parametrize("reply", TIME_OUTS[::2])
def test_a_piece_that_times_out_is_split(download, tap, tmp_path, reply):
    tap.spoil = lambda table, _: len(table) > 30 and reply
    file = tmp_path / "stars.csv"
    assert download(file).status == 0
    assert declinations(file) == pytest.approx(WANTED)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda body: (200, body[:-200]), "not a whole VOTable"),
        (lambda body: (503, b"<html>down</html>"), "status 503"),
        (lambda body: (400, ERROR.format("no such table").encode()), "no such table"),
    ],
)
def test_a_failure_keeps_the_old_list_and_the_next_run_goes_on(
    download, tap, tmp_path, reply, cause
):
    (file := tmp_path / "stars.csv").write_text("old")
    tap.spoil = lambda _, body: len(tap.queries) > 3 and reply(body)
    failed = download(file)
    assert (failed.status, file.read_text()) == (1, "old")
    assert cause in failed.err
    finished, tap.queries, tap.spoil = tap.queries[:2], [], lambda *_: None
    assert download(file).status == 0
    assert not set(finished) & set(tap.queries)
    assert declinations(file) == pytest.approx(WANTED)


@pytest.mark.parametrize(("name", "circle"), [("a.txt", "0,30,1"), ("a.csv", "0,95,1")])
def test_a_wrong_call_asks_the_server_nothing(download, tap, tmp_path, name, circle):
    assert (download(tmp_path / name, circle).status, tap.queries) == (2, [])


@pytest.mark.parametrize("year", [2018, 2026, 2034])
def test_the_strip_holds_the_field_for_years(year):
    pieces = star_download.strip_pieces(IlmtSettings(), 2026, 19)
    ra, dec = np.meshgrid(np.arange(360.0), 29.3617 + np.array([-0.19, 0.19]))
    edges = SkyCoord(ra.ravel(), dec.ravel(), unit="deg", frame=FK5(equinox=f"J{year}")).icrs
    for ra, dec in zip(edges.ra.deg, edges.dec.deg, strict=True):
        assert pieces[int(ra)].south + 0.1 < dec < pieces[int(ra)].north - 0.1


def test_an_unreadable_list_is_a_wrong_call(cli, tmp_path):
    (file := tmp_path / "stars.csv").write_text("x,y\n1,2\n")
    refused = cli("detect", tmp_path / "a.fits", "--stars", file)
    assert refused.status == 2
    assert "stars.csv" in refused.err
