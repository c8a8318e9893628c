"""One object in several staring frames or CCDs is one passage. A fixed line is the camera's."""

import json
import os
from dataclasses import replace
from datetime import timedelta
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from ilmt_streaks.linking.grouping import group_detections
from ilmt_streaks.linking.seen import Seen
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.store.read.queries import list_frames
from tests.benchmarks.staring import score
from tests.sky.passes import NIGHT
from tests.store.made_up import frame_result, passage
from tests.store.passages.service import Service
from tests.store.passages.staring import CAMERAS, simulate_night
from tests.survey.archive import report_of

SAMPLES = os.environ.get("ILMT_STREAKS_SAMPLES")
needs_samples = pytest.mark.skipif(not SAMPLES, reason="ILMT_STREAKS_SAMPLES is not set")
on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


@pytest.fixture
def service(database):
    return Service(database)


def stare(number, *tracks, **changes):
    """Ten seconds in every fifteen, with pixels of one arcsecond on the equator."""
    start = NIGHT + timedelta(seconds=15 * number)
    times = {"start_utc": start, "end_utc": start + timedelta(seconds=10), "exposure_s": 10.0}
    field = {"pixel_scale_arcsec": 1.0, "width_deg": 0.1, "area_deg2": 0.01, "observed_s": 10.0}
    return frame_result(f"/{number}.fits", detections=tracks, **times | field | changes)


def dash(x0, x1, y=50.0, end0="inside", end1="inside", **changes):
    sky = {"ra0_deg": x0 / 3600, "ra1_deg": x1 / 3600, "dec0_deg": y / 3600, "dec1_deg": y / 3600}
    sky |= {"position_source": "wcs", "position_angle_deg": 90.0}
    ends = {"end0": end0, "end1": end1, "end0_err_px": 0.5, "end1_err_px": 0.5}
    return passage(x0=x0, y0=y, x1=x1, y1=y, cross_err_px=0.1, **ends | sky | changes)


WESTWARDS = (
    stare(0, dash(420, 470, end1="edge")),
    stare(1, dash(270, 370, snr=30.0)),
    stare(2, dash(120, 220)),
)


@pytest.mark.parametrize("order", list(permutations(range(3)))[::2])
def test_object_in_three_frames_is_told_counted_and_vetted_once(service, order, cli, location):
    for number in order:
        service.store(WESTWARDS[number])
    last, middle, first = service.listed(min_snr=0)
    assert len({row["passage_id"] for row in (first, middle, last)}) == 1
    assert service.types().count("initial") == 1
    assert list(service.received()) == [middle["id"]]
    assert (first["direction_deg"], first["kind"], first["utc1"]) == (270, "orbital", None)
    assert first["utc0"] == "2022-01-22T12:00:10.000Z"
    assert first["measured_rate_deg_s"] == pytest.approx(10 / 3600)
    assert report_of(service.database, None, None)["rates"]["all"]["count"]["value"] == 1
    counted = cli("detections", "--counted", "--database", location, "--format", "json")
    assert [row["id"] for row in json.loads(counted.out)] == [middle["id"]]
    service.vet("artefact", first["id"])
    assert [row["verdict"] for row in service.listed()] == ["artefact"] * 3
    assert service.received() == {}


@on_sqlite
@pytest.mark.parametrize(
    "other",
    [dash(170, 270), dash(270, 370, y=70), dash(310, 370), dash(0, 256, 50, "edge", "edge")],
)
def test_track_that_is_late_aside_slower_or_unbounded_is_another_object(service, other):
    service.store(stare(0, dash(420, 520)))
    service.store(stare(1, other))
    assert service.types() == ["initial", "initial"]


@pytest.mark.parametrize("name", list(CAMERAS)[:3])
def test_simulated_nights_are_linked(name):
    tally = score(CAMERAS[name], hours=60 / CAMERAS[name].per_hour, seed=2)
    assert tally["linked"] >= 0.95 * tally["crossings"] > 20
    assert tally["wrong"] < 0.01 * tally["links"]


@on_sqlite
def test_frames_stored_in_any_order_give_the_passages_of_all_at_once(service):
    frames = simulate_night(replace(CAMERAS["wide, 10 s each minute"], per_hour=100), 0.25, seed=3)
    for frame in frames[::-2] + frames[-2::-2][::-1]:
        service.store(frame)
    stored = {}
    for row in service.listed():
        stored.setdefault(row["passage_id"], set()).add(row["x0"])
    seen = [Seen(id=0, track=each, frame=frame) for frame in frames for each in frame.detections]
    at_once = [{each.track.x0 for each in group.members} for group in group_detections(seen)]
    assert sorted(map(sorted, stored.values())) == sorted(map(sorted, at_once))
    assert len(service.received()) == len(at_once) < len(seen) / 2


def test_track_across_two_ccds_is_one_passage_and_the_exposure_counts_once(service):
    left, right = dash(0, 255, end0="edge", end1="edge"), dash(280, 400, end0="edge")
    service.store(stare(0, left, hdu=1), stare(0, right, dash(300, 400, y=200), hdu=2))
    [frame], rows = service.listed(list_frames), service.listed()
    assert (frame["n_detections"], [row["hdu"] for row in rows]) == (3, [1, 2, 2])
    assert [row["passage_id"] for row in rows] == [1, 1, 2]
    report = report_of(service.database, None, None)
    assert report["coverage"]["hours"] == pytest.approx(10 / 3600)
    assert report["coverage"]["area_deg2"] == pytest.approx(0.02)
    assert (report["counts"]["detections"], report["counts"]["outside_coverage"]) == (2, 0)


@on_sqlite
def test_mosaic_s_file_is_searched_on_every_ccd_that_has_sky(database, tmp_path):
    sky = np.random.default_rng(0).normal(1000, 10, (192, 400)).astype(np.float32)
    add_track(sky, Track(-10, 40, 410, 150, 90, 3), 10)
    hdus = [fits.PrimaryHDU(header=fits.Header({"DATE-OBS": "2022-01-22T12:00:00", "EXPTIME": 30}))]
    for first, pixels in ((0, sky[:, :192]), (208, sky[:, 208:]), (416, sky[:, :192] * np.nan)):
        cards = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.0, "CRVAL2": 20.0}
        cards |= {"CRPIX1": 200 - first, "CRPIX2": 96, "CDELT1": -3e-4, "CDELT2": 3e-4}
        hdus.append(fits.ImageHDU(pixels, fits.Header(cards)))
    fits.HDUList(hdus).writeto(tmp_path / "mosaic.fits")
    service = Service(database, hdu="all", detection={"fwhm_px": 3, "min_snr": 12})
    service.offer(tmp_path / "mosaic.fits")
    service.work()
    [frame] = service.listed(list_frames)
    assert "HDU 3 was not searched" in frame["warnings"][-1]
    assert sorted((row["hdu"], row["passage_id"]) for row in service.listed()) == [(1, 1), (2, 1)]
    assert service.types() == ["initial"]


def test_line_on_the_same_pixels_is_taken_back_until_a_person_vouches_for_it(service):
    for number in (0, 7, 40, 41):
        service.store(stare(number, dash(60, 90 + number % 2, y=200 + number / 100)))
    assert service.types() == ["initial", "initial", "retraction", "retraction"]
    assert service.listed() == []
    assert [row["rejected"] for row in service.listed(rejected=True)] == ["fixed on the camera"] * 4
    service.vet("real", 4)
    assert [row["id"] for row in service.listed()] == list(service.received()) == [4]


@on_sqlite
@pytest.mark.parametrize(
    "train",
    [
        [dash(0, 255, y, "edge", "edge") for y in (50, 53, 56, 59)],
        [dash(x, x + 100) for x in (10, 40, 75, 130)],
    ],
    ids=["side by side", "on one path"],
)
def test_train_is_not_the_camera_s(service, train):
    for number, track in enumerate(train):
        service.store(stare(20 * number, track))
    assert len(service.listed()) == len(service.received()) == 4


def search_samples(service, *patterns):
    for pattern in patterns:
        for path in sorted(Path(SAMPLES, "frames").glob(pattern)):
            service.offer(path)
    service.work()
    assert {row["status"] for row in service.listed(list_frames)} == {"done"}


@needs_samples
@on_sqlite
@pytest.mark.parametrize("pattern", ["series/skycamt/*0608_38[89]*", "cameras/st10_tres1-08[34]*"])
def test_real_pair_is_one_passage(service, pattern):
    search_samples(service, pattern)
    strongest = {row["path"]: row for row in sorted(service.listed(), key=lambda row: row["snr"])}
    first, second = strongest.values()
    assert first["passage_id"] == second["passage_id"]
    assert len({first["id"], second["id"]} & service.received().keys()) == 1


@needs_samples
@on_sqlite
def test_crack_in_a_real_array_leaves_no_detection_standing(service):
    search_samples(service, "cameras/tircam2_*")
    assert (service.listed(), service.received()) == ([], {})
