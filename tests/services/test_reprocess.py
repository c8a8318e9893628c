"""`reprocess`, with the real detector and real Dask processes."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import psutil
import pytest
from sqlalchemy import func, select

from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store import heartbeat
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.tables import alerts, searches
from ilmt_streaks.store.queue import frame_queue
from ilmt_streaks.store.queue.archive import Archive
from tests.benchmarks.kills import CHECKOUT, QUICK_COMMAND
from tests.services import standin
from tests.services.fits_bytes import fits_bytes
from tests.services.processes import (
    COMMAND,
    PATIENCE_S,
    count_done,
    daemon_process,
    is_gone,
    stored,
    wait_for,
)
from tests.services.scans import write_config, write_scan
from tests.sky.passes import elements_text
from tests.store.databases import new_location
from tests.store.made_up import frame_result
from tests.store.records import arrive, made_up_arrival

TILES = 12


@contextmanager
def process(*command, **options):
    with subprocess.Popen(command, **options) as running:
        try:
            yield running
        finally:
            running.kill()


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address and its two workers, each a process of its own."""
    note = tmp_path / "scheduler.json"
    shared = ("--host", "127.0.0.1", "--scheduler-file", note, "--no-dashboard")
    shared += ("--dashboard-address", "127.0.0.1:0")
    worker = ("--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
    with ExitStack() as stack:

        def start(kind, *flags):
            command = (sys.executable, "-m", f"distributed.cli.dask_{kind}", *shared, *flags)
            return stack.enter_context(process(*command))

        start("scheduler", "--port", "0")
        workers = [start("worker", *worker) for _ in range(2)]
        wait_for(lambda: note.exists() and note.read_text().endswith("}"))
        yield json.loads(note.read_text())["address"], workers


def passages(location):
    """Without the ids and the key, which follow the order of work."""
    unordered = dict.fromkeys(["id", "frame_id", "passage_id", "track_key"])
    rows = (row | unordered for row in stored(location)[1])
    return sorted(rows, key=lambda row: row["path"])


def count(location, table):
    with closing(Database(location)) as database, database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_cluster_gives_the_daemon_s_detections_though_a_worker_and_the_client_are_killed(
    cluster, cli, folder, tmp_path
):
    address, workers = cluster
    write_scan(folder, TILES)
    config = write_config(tmp_path)
    live, archive = new_location("sqlite", tmp_path), new_location("postgres", tmp_path)
    (tmp_path / "orbits.3le").write_text(elements_text(5, 13))
    for each in (live, archive):
        cli("catalogue", "import", tmp_path / "orbits.3le", "--database", each)
    with daemon_process(folder, live, "--once", "--workers", "1", "--config", config) as daemon:
        assert daemon.wait(PATIENCE_S) == 0

    flags = ("--database", archive, "--config", config, "--scheduler", address)
    with process(*COMMAND, "reprocess", folder, *flags) as client:
        wait_for(lambda: count_done(archive) >= 2 or client.poll())
        workers[0].kill()
        wait_for(lambda: count_done(archive) >= 5 or client.poll())
        assert client.poll() is None
    assert count_done(archive) < TILES
    subprocess.run([*COMMAND, "reprocess", folder, *flags], check=True, timeout=PATIENCE_S)

    assert [each["correlation"] for each in passages(archive)] == ["uncorrelated"] * (TILES // 2)
    assert passages(archive) == passages(live)
    assert count(archive, searches) == TILES


def test_new_settings_replace_the_old_results_keep_verdicts_and_alert_nobody(
    cli, folder, tmp_path, webhook
):
    tiles = write_scan(folder, 2)
    location, config = new_location("sqlite", tmp_path), write_config(tmp_path)
    with daemon_process(folder, location, "--once", "--workers", "1", "--config", config) as daemon:
        assert daemon.wait(PATIENCE_S) == 0
    [old] = stored(location)[1]
    assert cli("vet", old["id"], "real", "--database", location).status == 0
    (folder / "copy.fits").write_bytes(tiles[0].read_bytes())
    (broken := folder / "broken.fits").write_text("not a frame")
    with config.open("a") as text:
        text.write(f'[destinations.hook]\nwebhook = "{webhook.url}"\n')

    flags = ("--database", location, "--config", config, "--min-snr", "9", "--workers", "1")
    done = subprocess.run([*COMMAND, "reprocess", folder, *flags], capture_output=True, text=True)
    assert done.stdout == "2 frames and 1 seam searched, 1 file up to date, 1 failed\n", done.stderr
    assert (done.returncode, "broken.fits" in done.stderr) == (1, True)
    assert "Traceback" not in done.stderr
    frames, [new] = stored(location)
    assert sorted(frame["status"] for frame in frames) == ["done", "done", "failed"]
    assert (new["id"] != old["id"], new["verdict"]) == (True, "real")
    assert (count(location, searches), count(location, alerts)) == (4, 0)

    broken.unlink()
    assert "0 frames and 0 seams searched, 3 files" in cli("reprocess", folder, *flags).out


def test_runs_beside_the_daemon_on_postgres_and_ends_a_search_that_hangs(folder, tmp_path, webhook):
    location, archive = new_location("postgres", tmp_path), tmp_path / "archive"
    archive.mkdir()
    for seed, name in enumerate(["good", "slow"]):
        (archive / f"{name}.fits").write_bytes(fits_bytes(seed))
    standin.marker(archive / "slow.fits").touch()
    flags = ("--workers", "1", "--webhook", webhook.start().url)
    with daemon_process(folder, location, *flags, command=QUICK_COMMAND, cwd=CHECKOUT):
        (folder / "first.fits").write_bytes(fits_bytes(2))
        wait_for(webhook.alerts)
        command = (*QUICK_COMMAND, "reprocess", archive, "--database", location, "--workers", "1")
        env = os.environ | {"ILMT_STREAKS_DAEMON__TIMEOUT_S": "15"}
        with process(*command, cwd=CHECKOUT, env=env) as client:
            hung = psutil.Process(int(wait_for(standin.marker(archive / "slow.fits").read_text)))
            assert "MALLOC_TRIM_THRESHOLD_" not in hung.environ()
            (folder / "second.fits").write_bytes(fits_bytes(3))
            assert client.wait(PATIENCE_S) == 1
        wait_for(lambda: len(webhook.alerts()) == 2 and is_gone(hung))
    errors = {Path(frame["path"]).stem: frame["error"] for frame in stored(location)[0]}
    assert errors.pop("slow").endswith("the search took over 15 s")
    assert errors == dict.fromkeys(["first", "second", "good"])


def test_frame_in_a_running_daemon_s_queue_is_left_to_it(database):
    archive = Archive(PipelineSettings(), shared=True)
    with database.write() as connection:
        arrive(connection, "/a.fits")
        frame_queue.claim_next(connection)
        arrival = made_up_arrival("/a.fits")
        heartbeat.beat(connection, {})
        assert not archive.save(connection, arrival, [frame_result("/a.fits")])
        heartbeat.beat(connection, {}, running=False)
        assert archive.save(connection, arrival, [frame_result("/a.fits")])


def test_missing_folder_is_a_wrong_call(cli, tmp_path):
    reply = cli("reprocess", tmp_path / "typo", "--database", tmp_path / "a.sqlite")
    assert (reply.status, list(tmp_path.iterdir())) == (2, [])
    assert "typo: No such file" in reply.err
