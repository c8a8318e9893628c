"""The store of earlier nights, through the commands."""

import json
import os
import subprocess

from ilmt_streaks.simulation.nights import Night
from ilmt_streaks.simulation.tracks import track_through
from tests.reference.nights import crowded, write_night
from tests.services.processes import COMMAND, QUICK_ENVIRONMENT, stored


def test_the_daemon_keeps_a_store_that_build_fills_and_detect_only_reads(cli, tmp_path):
    database, store, watched = tmp_path / "a.sqlite", tmp_path / "a-reference", tmp_path / "in"
    earlier = write_night(tmp_path / "archive", crowded(), Night(0))
    (tmp_path / "archive/empty.fits").touch()
    reply = cli("reference", "build", earlier.parent, "--database", database, "--workers", 1)
    assert (reply.status, reply.out) == (
        1,
        "1 frame added, 0 there already, 0 left out, 1 failed\n",
    )

    path = write_night(watched, crowded(), Night(1), track_through(384, 384, 33, 2000, 40, 7))
    run = [*COMMAND, "run", "--once", "--watch", watched, "--database", database, "--workers", "1"]
    quick = QUICK_ENVIRONMENT | {"ILMT_STREAKS_SURVEY__INJECT_EVERY": "0"}
    subprocess.run(run, env=os.environ | quick, check=True)
    [frame], [_] = stored(str(database))
    assert frame["reference_frames"] == 1 and 0.4 < frame["depth"] < 1
    status = cli("reference", "status", "--database", database, "--format", "json")
    assert [(row["filter"], row["frames"]) for row in json.loads(status.out)] == [("r", 2)]

    before = {file: file.stat().st_mtime_ns for file in store.rglob("*")}
    for flags in (["--reference-dir", store], ["--reference", earlier, "--reference", path]):
        [again] = json.loads(cli("detect", path, *flags, "--format", "json").out)
        assert (again["reference_frames"], len(again["detections"])) == (1, 1)
    assert before == {file: file.stat().st_mtime_ns for file in store.rglob("*")}


def test_a_reference_that_cannot_be_read_is_a_wrong_call(cli, tmp_path):
    reply = cli("detect", tmp_path / "a.fits", "--reference", tmp_path / "b.fits")
    assert reply.status == 2 and "b.fits" in reply.err
