"""One passage is one detection and one `initial`, in however many files it comes."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from sqlalchemy import select

from ilmt_streaks.store.db.tables import alerts, detections, pictures
from ilmt_streaks.store.read.queries import list_frames, listed_id
from tests.sky.passes import NIGHT, ROW_S, scan_frame
from tests.store.made_up import frame_result, passage
from tests.store.passages.service import Service

ROWS = 4096
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


@pytest.fixture
def service(database):
    return Service(database)


def scan(path, first_row, rows, track, source="wcs", late_s=0.0):
    start = NIGHT + timedelta(seconds=first_row * ROW_S + late_s)
    margin = timedelta(seconds=ROWS * ROW_S / 2)
    times = {
        "start_utc": start - margin,
        "end_utc": start + margin + timedelta(seconds=rows * ROW_S),
    }
    middle = start + timedelta(seconds=(track.y0 + track.y1) / 2 * ROW_S)
    track = replace(track, position_source=source, utc_earliest=middle, utc_latest=middle)
    frame = scan_frame(start, path=path, detections=(track,), **times)
    return replace(frame, shape=(rows, ROWS), position_source=source, clock_err_s=0.5)


def line(x0, y0, x1, y1, **changes):
    return passage(x0=x0, y0=y0, x1=x1, y1=y1, **changes)


def curve(seed):
    return tuple(np.random.default_rng(seed).normal(10, 1, 32).tolist())


WHOLE = line(0, 3096, 4000, 5096)
STRIP = scan("/strip.fits", 0, 9 * ROWS, WHOLE)
TILES = (
    scan("/0.fits", 0, ROWS, line(0, 3096, 2000, 4096)),
    scan("/1.fits", ROWS, ROWS, line(2000, 0, 4000, 1000)),
)


def test_packed_copy_is_the_same_frame_and_the_same_detection(service):
    frame = replace(STRIP, pixels_sha256="ab" * 32)
    service.store(frame)
    service.vet("artefact")
    [before] = service.listed()
    service.store(replace(frame, path="/strip.fits.gz", seconds=2.0))
    assert service.listed() == [before | {"path": "/strip.fits.gz"}]
    assert len(service.listed(list_frames)) == 1
    assert service.column(alerts.c.type) == ["initial", "retraction"]


def test_mended_header_updates_the_frame_and_an_older_copy_does_not_undo_that(service):
    wrong = replace(STRIP, pixels_sha256="ab" * 32, filter="g")
    service.store(wrong, mtime_s=1)
    service.vet("real")
    [before] = service.listed()
    service.store(replace(wrong, filter="i"), mtime_s=2)
    service.store(replace(wrong, path="/old.fits.gz"), mtime_s=1)
    [frame], [after] = service.listed(list_frames), service.listed()
    assert (frame["id"], frame["filter"], frame["path"]) == (1, "i", "/strip.fits")
    assert (after["verdict"], after["track_key"]) == ("real", before["track_key"])
    assert service.column(alerts.c.type) == ["initial", "update"]
    assert service.column(alerts.c.payload)[1]["replaces"] == [before["id"]]


@pytest.mark.parametrize("late_s", [0, 1.5])
def test_reduced_tiles_take_the_place_of_their_raw_strip(service, late_s):
    service.store(scan("/raw.fits", -ROWS, 10 * ROWS, line(0, 7192, 4000, 9192), "clock", late_s))
    for tile in TILES:
        service.store(tile)
    service.join(replace(TILES[0].detections[0], x1=4000, y1=5096))
    assert [row["path"] for row in service.listed()] == ["/0.fits"]
    assert service.column(alerts.c.type) == ["initial", "update", "update"]
    service.vet("artefact")
    assert service.column(detections.c.verdict)[0] == "artefact"  # For the statistics of the raw.


@on_sqlite
@pytest.mark.parametrize(
    ("source", "late_s", "offsets_s"), [("clock", 45, (None, -45)), ("stars", 0, (-45, None))]
)
def test_camera_clock_that_is_far_off_hides_no_copy(service, source, late_s, offsets_s):
    raw = scan("/raw.fits", 0, 10 * ROWS, WHOLE, source, late_s)
    for frame, offset_s in zip((raw, STRIP), offsets_s, strict=True):
        service.store(replace(frame, clock_offset_s=offset_s))
    assert len(service.listed()) == 1


@pytest.mark.parametrize(("tracks", "listed"), [(1, "/strip.fits"), (0, "/again.fits")])
def test_new_search_of_the_listed_copy_leaves_one_listed(service, tracks, listed):
    best = replace(STRIP, pixels_sha256="ab" * 32)
    service.store(scan("/raw.fits", 0, 9 * ROWS, WHOLE, "clock"))
    service.store(best)
    service.store(scan("/again.fits", 0, 2 * ROWS, WHOLE))
    service.store(replace(best, filter="i", detections=best.detections[:tracks]))
    assert [row["path"] for row in service.listed()] == [listed]
    assert service.column(alerts.c.type) == ["initial"] + ["update"] * 2


def test_tiles_of_a_searched_strip_add_nothing(service):
    service.store(STRIP)
    for tile in TILES:
        service.store(tile)
    service.join(STRIP.detections[0])
    assert [row["path"] for row in service.listed()] == ["/strip.fits"]
    assert service.column(alerts.c.type) == ["initial"]


@on_sqlite
def test_strip_takes_the_place_of_its_tiles_pieces(service):
    for frame in (*TILES, STRIP):
        service.store(frame)
    service.join(STRIP.detections[0])
    assert [row["path"] for row in service.listed()] == ["/strip.fits"]
    assert service.column(alerts.c.payload)[-1]["replaces"] == [1]


@on_sqlite
@pytest.mark.parametrize(
    "track", [line(0, 3296, 1600, 4096), line(0, 3096, 2000, 3900)], ids=["parallel", "askew"]
)
def test_another_track_of_the_same_moment_stays_its_own(service, track):
    service.store(STRIP)
    service.store(scan("/0.fits", 0, ROWS, track))
    assert len({row["track_key"] for row in service.listed()}) == 2
    assert service.column(alerts.c.type) == ["initial", "initial"]


@on_sqlite
@pytest.mark.parametrize(("seed", "passages"), [(1, 1), (2, 2)])
def test_frames_alike_in_form_are_copies_only_if_they_share_their_noise(service, seed, passages):
    for path, light in {"/a.fits": curve(1), "/b.fits": tuple(3 * x for x in curve(seed))}.items():
        tracks = (passage(light_curve=light),)
        service.store(frame_result(path, start_utc=NIGHT, exposure_s=30.0, detections=tracks))
    assert len(service.listed()) == passages


@on_sqlite
@pytest.mark.parametrize(("dec_deg", "passages"), [(10.0, 1), (10.2, 2)])
def test_trimmed_frame_that_stares_is_matched_on_the_sky(service, dec_deg, passages):
    for path, shift, dec in (("/a.fits", 0, 10.0), ("/b.fits", 50, dec_deg)):
        sky = {"ra0_deg": 359.99, "ra1_deg": 0.03, "dec0_deg": dec, "dec1_deg": dec + 0.02}
        track = line(shift, 2, 200 + shift, 90, position_source="wcs", **sky)
        header = {"start_utc": NIGHT, "exposure_s": 30.0, "pixel_scale_arcsec": 0.7}
        service.store(frame_result(path, shape=(256, 256 + shift), detections=(track,), **header))
    assert len(service.listed()) == passages


def test_mending_two_tiles_dates_in_turn_keeps_the_verdict_and_alerts_no_artefact(service):
    tiles = [replace(tile, pixels_sha256=f"{n}" * 64) for n, tile in enumerate(TILES)]
    whole = replace(TILES[0].detections[0], x1=4000, y1=5096)
    for tile in tiles:
        service.store(tile)
    service.join(whole)
    service.vet("artefact")
    for number, tile in enumerate(tiles):
        mended = scan(tile.path, number * ROWS, ROWS, tile.detections[0], late_s=-86_400)
        service.store(replace(mended, pixels_sha256=tile.pixels_sha256), mtime_s=5)
        assert {row["verdict"] for row in service.listed()} == {"artefact"}
    service.join(whole)
    assert [row["verdict"] for row in service.listed()] == ["artefact"]
    assert service.types() == ["initial", "update", "retraction"]


@on_sqlite
def test_pictures_of_a_replaced_detection_go_and_its_id_leads_to_the_new_one(service):
    drawn = replace(STRIP.detections[0], pictures={"track": b"png"})
    for number, name in enumerate("gi"):
        frame = replace(STRIP, pixels_sha256="ab" * 32, filter=name, detections=(drawn,))
        service.store(frame, mtime_s=number)
    with service.database.read() as connection:
        assert connection.scalars(select(pictures.c.detection_id)).all() == [2]
        assert listed_id(connection, 1) == 2


def test_verdict_on_the_kind_reaches_listing_and_receiver_and_can_be_undone(service):
    found = replace(STRIP.detections[0], correlation="correlated", norad_id=5, size_m=1.0)
    service.store(replace(STRIP, detections=(found,)))
    [before] = service.listed()
    for verdict, norad_id, probability in (("meteor", None, 1), ("orbital", 5, 0)):
        service.vet(verdict)
        [row] = service.listed(kind=verdict)
        assert (row["norad_id"], row["meteor_probability"]) == (norad_id, probability)
        assert service.received() == {1: row}
    service.vet("real")
    assert service.listed() == [before | {"verdict": "real"}]
    assert service.received()[1]["kind"] == "unknown"
