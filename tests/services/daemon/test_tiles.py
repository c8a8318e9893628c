"""Seams in the daemon, with the real detector."""

import jsonschema
import pytest
from sqlalchemy import select

from ilmt_streaks.store import evidence
from ilmt_streaks.store.db.tables import seams as seams_table
from tests.services.processes import PATIENCE_S, count_done, daemon_process, stored, wait_for
from tests.services.scans import write_config, write_scan
from tests.services.servers import SCHEMA


@pytest.fixture
def run(folder, location, tmp_path, webhook):
    flags = ("--config", write_config(tmp_path), "--workers", "1", "--webhook", webhook.start().url)
    return lambda *more, **options: daemon_process(folder, location, *flags, *more, **options)


def test_tiles_become_one_row_and_one_update_though_the_daemon_is_killed(
    run, folder, location, database, tmp_path, webhook
):
    # Each database gets one order of arrival.
    first, second = write_scan(tmp_path / "scan", 2)[:: 1 if database.file else -1]
    first.rename(folder / first.name)
    with run() as daemon:
        [initial] = wait_for(webhook.alerts)
        second.rename(folder / second.name)
        wait_for(lambda: count_done(location) == 2)
        daemon.kill()
    with run("--once") as daemon:
        assert daemon.wait(PATIENCE_S) == 0
    [whole] = stored(location)[1]
    assert (whole["end0"], whole["end1"], whole["x1"] - whole["x0"] > 370) == ("edge", "edge", True)
    [update] = {each["alert_id"]: each for each in webhook.alerts("update")}.values()
    jsonschema.validate(update, SCHEMA)
    assert update["detection"] == whole
    assert initial["detection"]["id"] in update["replaces"]
    with database.read() as connection:
        assert "track" in evidence.stored_kinds(connection, whole["id"])


@pytest.mark.parametrize("location", ["sqlite"], indirect=True)
def test_seam_of_a_tile_that_has_gone_is_reported_and_can_be_retried(
    run, cli, folder, location, database, tmp_path, webhook
):
    first, second = write_scan(tmp_path / "scan", 2)
    first.rename(folder / first.name)
    with run(env={"ILMT_STREAKS_DAEMON__STALL_S": "0.1"}):
        wait_for(webhook.alerts)
        (folder / first.name).rename(first)
        second.rename(folder / second.name)
        [alert] = wait_for(lambda: webhook.alerts("health"))
        assert alert["health"]["kind"] == "failed_seam"
        assert f"{first.name} cannot be read" in alert["health"]["message"]
        assert "1 seam failed" in cli("status", "--database", location).out
        first.rename(folder / first.name)
        assert "1 seam queued again" in cli("retry", "--database", location).out
        wait_for(lambda: webhook.alerts("update"))
    with database.read() as connection:
        assert connection.scalars(select(seams_table.c.status)).all() == ["done"]
