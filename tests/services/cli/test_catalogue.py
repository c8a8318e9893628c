import json
import pickle
from dataclasses import replace
from datetime import timedelta

import pytest

from ilmt_services.work.tasks import Planner
from ilmt_services.work.worker import WorkerCrashedError, WorkerKilledError
from ilmt_streaks.pipeline.identity import identify_passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store import orbits
from ilmt_streaks.store.queue import identities
from ilmt_streaks.store.queue.records import Source
from tests.services import standin
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import PATIENCE_S, stored
from tests.services.scans import write_config, write_scan
from tests.sky.passes import elements_text, orbit, pass_with
from tests.store.made_up import frame_result
from tests.store.records import store_result

SATELLITE, RECORD = orbit(55, 15)
ITS_ELEMENTS, OTHER_ELEMENTS = elements_text(55, 15), elements_text(5, 13, 90002)
WITH_ZERO_POINT = PipelineSettings(photometry={"zero_points": {"r": 27.0}})


@pytest.fixture(scope="module")
def result():
    """As a worker gives it before it has seen a catalogue."""
    true = pass_with(SATELLITE, 1)
    frame = replace(true.frame, start_utc=true.frame.scan_start_utc - timedelta(seconds=51))
    found = identify_passage(true.passage, frame, WITH_ZERO_POINT, None)
    return replace(frame, detections=(found,))


@pytest.fixture
def load(cli, tmp_path, location):
    def run(text):
        (tmp_path / "orbits.3le").write_text(text)
        return cli("catalogue", "import", tmp_path / "orbits.3le", "--database", location)

    return run


def identities_in(alerts):
    return [(each["detection"]["correlation"], each["detection"]["norad_id"]) for each in alerts]


def test_bad_record_is_named_by_its_line_and_the_rest_load_into_a_new_database(load):
    reply = load(ITS_ELEMENTS + OTHER_ELEMENTS.replace("120.0000", "twelve  "))
    assert reply.status == 1
    assert "1 record read, 1 new, 1 bad" in reply.out
    assert "orbits.3le: line " in reply.err
    assert "0 new" in load(ITS_ELEMENTS).out


def test_file_without_orbits_is_refused_and_creates_nothing(cli, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("no orbits here")
    reply = cli("catalogue", "import", notes, "--database", tmp_path / "a.sqlite")
    assert (reply.status, list(tmp_path.iterdir())) == (1, [notes])
    assert "notes.txt: holds no TLE or OMM elements" in reply.err
    assert cli("detect", "a.fits", "--catalogue", notes).status == 2


def test_stored_detection_is_identified_again_under_its_own_settings(
    load, database, location, result
):
    with database.write() as connection:
        store_result(connection, result, WITH_ZERO_POINT)
    assert "1 detection identified again, 1 changed" in load(OTHER_ELEMENTS).out
    assert stored(location)[1][0]["correlation"] == "uncorrelated"
    load(ITS_ELEMENTS)
    [found] = stored(location)[1]
    assert (found["norad_id"], found["rate_source"]) == (90001, "orbit")
    assert found["magnitude"] is not None
    assert "0 detections identified again" in load(ITS_ELEMENTS).out


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_an_import_tells_why_a_detection_stays_unchecked(load, database, location, result):
    assert result.detections[0].correlation_reason == "there is no catalogue"
    with database.write() as connection:
        store_result(connection, replace(result, latitude_deg=None, longitude_deg=None))
    assert "1 detection identified again, 0 changed" in load(ITS_ELEMENTS).out
    assert stored(location)[1][0]["correlation_reason"] == "the telescope's site is not set"


def test_import_that_was_cut_short_is_finished_by_the_next(load, database, location, result):
    with database.write() as connection:
        store_result(connection, result)
        orbits.add_records(connection, [RECORD])
    assert "0 new" in load(ITS_ELEMENTS).out
    assert stored(location)[1][0]["norad_id"] == 90001
    with database.write() as connection:
        orbits.add_records(connection, [replace(RECORD, epoch=RECORD.epoch + timedelta(days=90))])
    assert identities.apply_imports(database, PipelineSettings()).examined == 0


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_an_import_lets_others_write_and_changes_the_revision_once(database, monkeypatch):
    records = [replace(RECORD, norad_id=number) for number in range(2500)]
    seen = []

    def write_in_the_pause(_seconds):
        with database.write() as connection:
            stored_now = len(orbits.records_for(connection, RECORD.epoch.date()))
            seen.append((stored_now, orbits.revision(connection)))

    monkeypatch.setattr(orbits, "sleep", write_in_the_pause)
    assert orbits.import_records(database, records) == 2500
    assert seen == [(1000, 0), (2000, 0), (2500, 0)]


def test_import_that_was_killed_between_batches_is_finished_by_the_next(
    load, database, location, result
):
    with database.write() as connection:
        store_result(connection, result)
        orbits.add_records(connection, [RECORD], finished=False)
    assert "0 new" in load(ITS_ELEMENTS).out
    assert stored(location)[1][0]["norad_id"] == 90001


def test_catalogue_too_old_for_the_newest_frame_is_a_problem(load, cli, database, location, result):
    def problems():
        reply = cli("status", "--database", location, "--format", "json")
        return json.loads(reply.out)[0]["problems"]

    later = timedelta(days=30)
    with database.write() as connection:
        store_result(connection, result)
    assert problems() == []
    load(ITS_ELEMENTS + OTHER_ELEMENTS + elements_text(5, 13, 90003))
    assert problems() == []
    with database.write() as connection:
        store_result(connection, frame_result("/later", start_utc=result.start_utc + later))
        # One fresh object does not make a fresh catalogue.
        orbits.add_records(connection, [replace(RECORD, epoch=RECORD.epoch + later)])
    [problem] = problems()
    assert "too old" in problem and "33% of its objects" in problem
    with database.write() as connection:
        orbits.add_records(
            connection, [replace(RECORD, epoch=RECORD.epoch + later, norad_id=90002)]
        )
    assert problems() == []


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_four_year_old_catalogue_gives_a_health_alert(load, start_daemon, database, webhook):
    load(ITS_ELEMENTS)
    with database.write() as connection:
        store_result(connection, frame_result("/a", start_utc=RECORD.epoch.replace(year=2026)))
    assert start_daemon(once=True, destinations={"hook": {"webhook": webhook.start().url}}).result()
    assert [each["health"]["kind"] for each in webhook.alerts("health")] == ["stale_catalogue"]


def test_alerts_carry_the_identity_and_a_new_one_is_an_update(
    start_daemon, load, folder, webhook, result
):
    destinations = {
        "unknown": {"webhook": webhook.start().url, "correlation": ["uncorrelated"]},
        "unsure": {"webhook": webhook.url, "correlation": ["ambiguous", "unchecked"]},
    }
    load(OTHER_ELEMENTS)
    standin.script(folder / "a.fits").write_bytes(pickle.dumps(result))
    (folder / "a.fits").write_bytes(fits_bytes(0))
    assert start_daemon(once=True, destinations=destinations).result(PATIENCE_S)
    assert identities_in(webhook.alerts()) == [("uncorrelated", None)]
    load(ITS_ELEMENTS)
    assert start_daemon(once=True, destinations=destinations).result(PATIENCE_S)
    assert identities_in(webhook.alerts("update")) == [("correlated", 90001)]
    assert len(webhook.requests) == 2


def test_identification_is_repeated_after_a_kill_or_an_import(load, database, result):
    load(OTHER_ELEMENTS)
    outcomes = []
    step = (
        Planner(database, PipelineSettings()).frame(Source((), ()), outcomes.append).then((result,))
    )
    step = step.then(WorkerKilledError())
    stale = step.function(*step.arguments)
    load(ITS_ELEMENTS)
    step = step.then(stale)
    assert step.then(step.function(*step.arguments)) is None
    assert step.then(WorkerCrashedError("a bug")) is None
    identified, unchecked = (ccd.detections[0] for [ccd] in outcomes)
    assert (identified.norad_id, unchecked.correlation) == (90001, "unchecked")
    assert "a bug" in unchecked.correlation_reason


@pytest.mark.parametrize("status", [200, 203, 301, 403, 500])
def test_update_asks_once_and_takes_only_a_200(cli, webhook, tmp_path, monkeypatch, status):
    webhook.page, webhook.status = ITS_ELEMENTS.encode(), status
    monkeypatch.setenv("ILMT_STREAKS_CATALOGUE__URL", f"{webhook.start().url}?token=hunter2")
    reply = cli("catalogue", "update", "--database", tmp_path / "a.sqlite")
    assert (webhook.fetches, reply.status) == (1, int(status != 200))
    assert ("1 new" if status == 200 else f"HTTP status {status}") in reply.out + reply.err
    assert "hunter2" not in reply.err


def test_update_says_why_it_has_no_reply(cli, webhook, tmp_path, monkeypatch):
    update = ("catalogue", "update", "--database", tmp_path / "a.sqlite")
    assert cli(*update).status == 2
    monkeypatch.setenv("ILMT_STREAKS_CATALOGUE__URL", webhook.url)
    reply = cli(*update)
    assert (reply.status, "ConnectError" in reply.err) == (1, True)


def test_detect_checks_its_tracks_against_a_catalogue_file(cli, tmp_path):
    tile, _ = write_scan(tmp_path, 2)
    (orbits_file := tmp_path / "orbits.3le").write_text(OTHER_ELEMENTS)
    flags = ("--config", write_config(tmp_path), "--catalogue", orbits_file, "--format", "json")
    [frame] = json.loads(cli("detect", tile, *flags).out)
    assert [each["correlation"] for each in frame["detections"]] == ["uncorrelated"]
