import csv
import io
import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import update

from ilmt_streaks.store import heartbeat
from ilmt_streaks.store.db.tables import daemon
from tests.services.processes import write_track_frame
from tests.store.made_up import frame_result, passage
from tests.store.records import store_result

AWKWARD = "=1+1 [bold]\x1b[2J.fits"
START = datetime(2026, 1, 22, 20, tzinfo=UTC)


@pytest.fixture
def filled(database, location):
    found = (passage(flags=("wide",), object_name="@SUM(A1)", dec0_deg=-3.5), passage(snr=7))
    result = frame_result(AWKWARD, start_utc=START, detections=found)
    with database.write() as connection:
        store_result(connection, result)
    return location


def test_listings_keep_awkward_text_as_text(cli, filled):
    def detections(*flags):
        return cli("detections", "--database", filled, *flags).out

    assert [row["path"] for row in json.loads(detections("--format", "json"))] == [AWKWARD] * 2
    assert r"=1+1 [bold]\x1b[2J.fits" in detections()
    [row] = csv.DictReader(io.StringIO(detections("--format", "csv", "--flag", "wide")))
    assert (row["path"][:5], row["object_name"], row["dec0_deg"]) == ("'=1+1", "'@SUM(A1)", "-3.5")


def test_filters_and_empty_listings(cli, filled):
    def listed(*arguments):
        return json.loads(cli(*arguments, "--database", filled, "--format", "json").out)

    [frame] = listed("frames", "--night", "2026-01-22", "--status", "done")
    assert (frame["n_detections"], frame["start_utc"]) == (2, "2026-01-22T20:00:00.000Z")
    assert len(listed("detections", "--min-snr", 10, "--since", "2026-01-22T20:00Z")) == 1
    assert listed("frames", "--until", "2026-01-22") == listed("detections", "--rejected") == []
    assert cli("vet", 2, "real", "--database", filled).status == 0
    assert [row["id"] for row in listed("detections", "--verdict", "none", "--frame-id", 1)] == [1]
    assert listed("detections", "--frame-id", 2) == []
    empty = cli("frames", "--status", "failed", "--format", "csv", "--database", filled)
    assert empty.out.startswith("id,path,status") and empty.out.count("\n") == 1


def test_status_fails_when_the_daemon_is_silent_or_dead(cli, database, filled):
    with database.write() as connection:
        heartbeat.beat(connection, {})
    assert cli("status", "--database", filled).status == 0
    with database.write() as connection:
        long_ago = datetime.now(UTC) - timedelta(hours=1)
        connection.execute(update(daemon).values(heartbeat_utc=long_ago))
    reply = cli("status", "--database", filled, "--format", "json")
    [status] = json.loads(reply.out)
    assert (reply.status, status["daemon"], status["detections"]) == (1, "silent", 2)
    with subprocess.Popen(["true"]) as ended, database.write() as connection:
        connection.execute(update(daemon).values(heartbeat_utc=datetime.now(UTC), pid=ended.pid))
    assert "is dead" in cli("status", "--database", filled).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run"], "--watch"),
        (["run", "--watch", "absent"], "cannot watch absent"),
        (["run", "--watch", ".", "--webhook", "hunter2"], "destinations.webhook.webhook"),
        (["run", "--watch", ".", "--notify", "no://hunter2"], "destinations.notify.notify"),
        (["frames"], "no database"),
        (["frames", "--night", "22/01/2026"], "--night"),
        (["frames", "--since", "0001-01-01T00:00+05:00"], "--since"),
        (["detections", "--min-snr", "nan"], "--min-snr"),
        (["status", "--config", "absent.toml"], "cannot read absent.toml"),
        (["detect", "a.fits", "--fwhm", "-1"], "detection.fwhm_px"),
        (["db", "upgrade", "--database", "~no such user/a"], "cannot use ~no such user/a"),
        (["db", "backup", "copy"], "no database"),
        (["test-alert"], "no destination"),
    ],
)
def test_wrong_call_exits_2_and_leaves_nothing(arguments, message, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    reply = cli(*arguments)
    assert (reply.status, reply.out) == (2, "")
    assert message in reply.err and "hunter2" not in reply.err
    assert list(tmp_path.iterdir()) == []


def test_check_and_test_alert_tell_each_result(cli, folder, location, webhook, mail, monkeypatch):
    def results(*arguments):
        reply = cli(*arguments, "--webhook", webhook.url, "--notify", mail.url, "--format", "json")
        return reply.status, [
            row["check"] for row in json.loads(reply.out) if row["result"] != "ok"
        ]

    monkeypatch.setenv("ILMT_STREAKS_HEALTH__MIN_FREE_GB", "0")
    check = ["check", "--database", location, "--watch"]
    all_wrong = ["folder", "destination webhook", "destination notify"]
    assert results(*check, folder / "absent") == (1, all_wrong)
    webhook.start()
    assert results("test-alert") == (1, ["notify"])
    mail.start()
    assert results(*check, folder) == results("test-alert", "notify") == (0, [])
    assert len(webhook.alerts("health")) == len(mail.messages) == 1


def test_detect_goes_on_after_a_bad_file(cli, tmp_path):
    good, bad = tmp_path / "good.fits", tmp_path / "bad.fits"
    write_track_frame(good, seed=1)
    bad.write_text("no FITS")
    reply = cli("detect", bad, good, "--fwhm", 3, "--format", "json", "--plot", tmp_path / "plots")
    failed, done = json.loads(reply.out)
    assert (reply.status, failed["status"], done["status"]) == (1, "failed", "done")
    assert str(bad) in failed["error"] and failed.keys() == done.keys()
    assert done["detections"][0]["snr"] == pytest.approx(60, rel=0.2)
    assert (tmp_path / "plots/good.png").read_bytes().startswith(b"\x89PNG")
    [row] = csv.DictReader(io.StringIO(cli("detect", good, "--fwhm", 3, "--format", "csv").out))
    assert float(row["x1"]) == done["detections"][0]["x1"]
    assert f"{done['detections'][0]['snr']:.1f}" in cli("detect", good, "--fwhm", 3).out


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_query_loads_no_heavy_library(filled):
    arguments = ["-X", "importtime", "-m", "ilmt_services", "status", "--database", filled]
    trace = subprocess.run([sys.executable, *arguments], capture_output=True, text=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in trace.splitlines()}
    assert "sqlalchemy" in loaded
    assert not loaded & {"numpy", "astropy", "cv2", "apprise", "httpx", "alembic"}
