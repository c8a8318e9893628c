"""The frames' pages, and the pixels that the console gives."""

import io
import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.wcs import WCS
from sqlalchemy import update

from ilmt_services.web.charts import flanks
from ilmt_streaks.pictures.evidence import evidence_pngs
from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.store.db.tables import files, pictures
from tests.pictures.scenes import decoded
from tests.services.processes import PATIENCE_S, daemon_process
from tests.services.scans import write_config, write_scan
from tests.services.web.consoles import BEARER, TOKEN
from tests.services.web.records import add_detections, add_failure
from tests.store.made_up import passage
from tests.store.records import store_result

CARDS = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 359.99, "CRVAL2": 60.0}
CARDS |= {"CRPIX1": 5.0, "CRPIX2": 7.0, "CDELT1": -1e-4, "CDELT2": 1e-4, "CROTA2": 20.0}


@pytest.fixture(scope="module")
def searched():
    """A tall frame, so that the cutout is only a part of it, and binned when stored."""
    image = np.random.default_rng(0).normal(100, 5, (1600, 800)).astype(np.float32)
    add_track(image, Track(200, 1000, 700, 1300, 200, 4), 5)
    return image


@pytest.fixture
def stored(sqlite, tmp_path, searched):
    write_frame(path := tmp_path / "a.fits", searched, CARDS)
    result = process_frame(path, PipelineSettings(detection={"fwhm_px": 4}), pictures=True)
    with sqlite.write() as connection:
        store_result(connection, result)
        state = {"size_bytes": path.stat().st_size, "mtime_ns": path.stat().st_mtime_ns}
        connection.execute(update(files).values(state))
    return path


def cutout(client):
    """Its pixels and header, and where its WCS puts the track's end 0."""
    reply = client.get("/api/detections/1/cutout.fits").raise_for_status()
    pixels, header = fits.getdata(io.BytesIO(reply.content), header=True)
    found = client.get("/api/detections/1").json()
    end = WCS(header).world_to_pixel(SkyCoord(found["ra0_deg"], found["dec0_deg"], unit="deg"))
    stated = [
        (found[f"{x}0"] + 1) * header[f"LTM{i}_{i}"] + header[f"LTV{i}"] - 1
        for i, x in enumerate("xy", 1)
    ]
    assert np.array(end) == pytest.approx(stated, abs=0.01)
    return pixels, header, np.array(end)


def test_cutout_is_the_frames_pixels_and_outlives_its_file(sqlite, start_console, stored, searched):
    client = start_console(sqlite)
    pixels, header, end = cutout(client)
    x, y = (round(-header[f"LTV{axis}"]) for axis in (1, 2))
    assert np.array_equal(pixels, searched[y : y + len(pixels), x : x + pixels.shape[1]])
    assert end + np.array([x, y]) == pytest.approx([200, 1000], abs=2) and len(pixels) < 700

    stored.write_bytes(b"another file of the same name")
    binned, header, _ = cutout(client)
    rows, columns = np.array(pixels.shape) // 2
    means = pixels[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2).mean(axis=(1, 3))
    assert header["BINNING"] == 2
    np.testing.assert_allclose(binned[:rows, :columns], means, atol=1.5, rtol=0.04)
    assert decoded(client.get("/api/frames/1/preview.png").content).shape == (400, 200)


def test_detection_with_no_stored_pixels_needs_its_file(sqlite, start_console, stored):
    with sqlite.write() as connection:
        connection.execute(pictures.delete())
    client = start_console(sqlite)
    assert cutout(client)[1]["BINNING"] == 1
    stored.unlink()
    reply = client.get("/api/detections/1/cutout.fits")
    assert reply.status_code == 404 and "a.fits has gone" in reply.json()["detail"]


def test_frames_show_their_tracks_warnings_and_rejected_lines(database, client):
    spike = passage(rejected="a star's <spike>")
    add_detections(database, passage(), passage(), rejected=(spike,), warnings=("no date",))
    listing, page = client.get("/frames").text, client.get("/frames/1").text
    assert listing.count("<path") == 2 and "no date" in listing
    assert page.count("<path") == 3 and "&lt;spike&gt;" in page
    assert client.get("/frames/2").status_code == 404


def test_marks_flank_a_bowed_track():
    line = {"x0": 0, "y0": 50, "x1": 100, "y1": 50, "length_px": 100, "fwhm_px": 3, "bow_px": 10}
    points = np.array(re.findall(r"[-\d.]+", flanks(line, (120, 120))), float).reshape(2, 3, 2)
    assert ([0.25, 0.5, 0.25] @ points).tolist() == [[50, 54], [50, 66]]


def test_only_a_failed_frame_is_retried_and_only_with_the_token(database, client):
    add_failure(database, "/frames/broken.fits", "ran out of memory")
    assert client.post("/api/frames/1/retry").status_code == 401
    assert client.post("/api/frames/1/retry", headers=BEARER).json()["status"] == "queued"
    again = client.post("/api/frames/1/retry", headers=BEARER)
    assert again.status_code == 409 and "queued" in again.json()["detail"]


def test_cutout_has_its_times_its_ends_and_the_difference(sqlite, start_console, searched):
    found = passage(x0=200.0, y0=1000.0, x1=700.0, y1=1300.0, fwhm_px=4.0)
    pngs = evidence_pngs(searched, found, reference=np.full_like(searched, 100))
    header = {"start_utc": datetime(2026, 1, 22, 18, tzinfo=UTC), "exposure_s": 30.0}
    add_detections(sqlite, replace(found, pictures=pngs), filter="r\N{PRIME}", **header)
    client = start_console(sqlite)
    with fits.open(io.BytesIO(client.get("/api/detections/1/cutout.fits").content)) as hdus:
        hdus.verify("exception")
        header, difference = hdus[0].header, hdus["DIFFERENCE"].data
        assert np.nanmedian(hdus["REFERENCE"].data) == pytest.approx(100, abs=1)
    assert f"{header['DATE-OBS']}Z" == client.get("/api/frames/1").json()["start_utc"]
    assert (header["EXPTIME"], header["FILTER"]) == (30, r"r\u2032")
    x, y = np.linspace((header["X0"], header["Y0"]), (header["X1"], header["Y1"])).T
    assert difference[np.rint(y - 1).astype(int), np.rint(x - 1).astype(int)].mean() > 10


def test_a_joined_track_is_in_both_tiles_and_its_pieces_lead_to_it(
    sqlite, start_console, folder, tmp_path
):
    tiles = write_scan(folder, 2)
    flags = ("--config", write_config(tmp_path), "--workers", "1", "--once")
    quick = {"ILMT_STREAKS_SURVEY__INJECT_EVERY": "0", "ILMT_STREAKS_REFERENCE__ENABLED": "false"}
    with daemon_process(folder, sqlite.name, *flags, env=quick) as daemon:
        assert daemon.wait(PATIENCE_S) == 0
    client = start_console(sqlite)
    [whole] = client.get("/api/detections").json()
    for page in (client.get("/").text, client.get("/frames").text):
        assert page.count("1 found") == 2
    assert client.get("/frames").text.count("<path") == 2
    assert client.get("/detections/1").headers["location"] == f"/detections/{whole['id']}"
    reply = client.get(f"/api/detections/{whole['id']}/cutout.fits")
    pixels, header = fits.getdata(io.BytesIO(reply.content), header=True)
    assert "own pixels" in str(header["COMMENT"])
    assert all(0 <= header[end] <= len(pixels) + 1 for end in ("Y0", "Y1"))
    scan = np.concatenate([fits.getdata(tile) for tile in tiles])
    first_row = round(-header["LTV2"]) + (len(scan) // 2) * (whole["path"] == str(tiles[1]))
    assert first_row < len(scan) // 2 < first_row + len(pixels)
    assert np.array_equal(pixels, scan[first_row : first_row + len(pixels)])


@pytest.mark.parametrize("page", ["/", "/frames", "/frames/1", "/problems"])
def test_a_dismissed_failure_is_no_problem(sqlite, start_console, page):
    add_failure(sqlite, "/frames/broken.fits", "is cut short")
    client = start_console(sqlite, web={"token": TOKEN})
    [address] = re.findall(r'data-post="([^"]*dismiss)"', client.get(page, headers=BEARER).text)
    assert (client.post(address).status_code, client.get("/healthz").status_code) == (401, 503)
    client.post(address, headers=BEARER).raise_for_status()
    assert client.get("/healthz").status_code == 200
    assert "was dismissed" in client.get("/frames/1").text
