"""The daemon as a process of its own, under signals and on real mounts."""

import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys

import pytest

from tests.benchmarks.kills import CHECKOUT, QUICK_COMMAND, run_experiment
from tests.services.processes import (
    PATIENCE_S,
    QUICK_ENVIRONMENT,
    daemon_process,
    is_gone,
    wait_for,
    workers_of,
    write_track_frame,
)

FLAGS = ("--workers", "1", "--fwhm", "3")
OWN_MOUNTS = ("unshare", "--map-root-user", "--mount")
EMPTY_THE_LOG = """
import sqlite3, sys
connection = sqlite3.connect(sys.argv[1])
while connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:  # busy
    pass
"""


def test_life_under_systemd_from_ready_to_stopping(tmp_path, folder, webhook, mail, cli):
    location, address = str(tmp_path / "db.sqlite"), f"ilmt-test-{os.getpid()}"
    write_track_frame(folder / "a.fits", seed=1)
    hook = webhook.start().url.replace("//", "//me:hunter2@") + "?token=hunter2"
    flags = [*FLAGS, "--webhook", hook, "--notify", mail.start().url]
    env = QUICK_ENVIRONMENT | {"NOTIFY_SOCKET": f"@{address}", "WATCHDOG_USEC": "4000000"}
    heard = []
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        systemd.settimeout(PATIENCE_S)
        with daemon_process(folder, location, *flags, env=env, stderr=subprocess.PIPE) as daemon:
            while not (webhook.requests and mail.messages and heard.count(b"WATCHDOG=1") > 1):
                heard.append(systemd.recv(4096))
            second = cli("run", "--watch", folder, "--database", location)
            assert cli("db", "backup", tmp_path / "copy", "--database", location).status == 0
            [worker] = workers_of(daemon)
            worker.kill()
            [worker] = wait_for(lambda: [each for each in workers_of(daemon) if each != worker])
            drain(systemd)
            daemon.send_signal(signal.SIGTERM)
            while systemd.recv(4096) != b"STOPPING=1":
                pass
            log = daemon.communicate(timeout=PATIENCE_S)[1].decode()
    assert heard[0] == b"READY=1"
    assert (second.status, "another daemon" in second.err) == (2, True)
    assert daemon.returncode == 0 and is_gone(worker)
    assert "a.fits: 1 detection" in log and "hunter2" not in log
    assert "image/png" in [part.get_content_type() for part in mail.messages[0].walk()]
    listed = cli("detections", "--database", tmp_path / "copy", "--format", "json").out
    assert json.loads(listed) == [webhook.alerts()[0]["detection"]]


def drain(channel):
    """A full socket drops messages, which systemd's never is."""
    channel.setblocking(False)
    with pytest.raises(BlockingIOError):
        while True:
            channel.recv(4096)
    channel.settimeout(PATIENCE_S)


def test_random_kills_lose_and_double_nothing(tmp_path, location):
    outcome = run_experiment(tmp_path, location, QUICK_COMMAND, n_frames=6, n_kills=8, seed=1)
    assert outcome["kills"] == 8
    assert outcome["faults"] == []


def can_mount():
    trial = [*OWN_MOUNTS, "mount", "-t", "tmpfs", "trial", "/mnt"]
    return shutil.which("unshare") and not subprocess.run(trial, capture_output=True).returncode


@pytest.mark.skipif(not can_mount(), reason="this user may not make a mount namespace")
def test_full_disk_and_vanished_mount_only_delay(tmp_path, folder, webhook):
    disk, share, log = tmp_path / "disk", tmp_path / "share", tmp_path / "log"
    disk.mkdir(), share.mkdir()
    script = (
        "mount -t tmpfs -o size=4m disk disk && mount -t tmpfs share share && "
        'mount --bind share frames && exec "$@"'
    )
    command = [*OWN_MOUNTS, "sh", "-c", script, "sh", *QUICK_COMMAND]
    flags = [*FLAGS, "--webhook", webhook.start().url]
    env = QUICK_ENVIRONMENT | {"PYTHONPATH": CHECKOUT}
    with (
        log.open("w") as stderr,
        daemon_process(
            folder,
            disk / "db.sqlite",
            *flags,
            command=command,
            cwd=tmp_path,
            env=env,
            stderr=stderr,
        ) as daemon,
    ):

        def inside(line):
            enter = [
                "nsenter",
                f"--target={daemon.pid}",
                "-U",
                "-m",
                "--preserve-credentials",
                "-w",
            ]
            subprocess.run([*enter, "sh", "-c", line], check=True, capture_output=True)

        for seed in (1, 2):
            write_track_frame(tmp_path / f"{seed}.fits", seed)
        wait_for(lambda: "watching" in log.read_text())
        # SQLite reuses its write-ahead log, which the migrations leave long enough for a frame.
        inside(shlex.join([sys.executable, "-c", EMPTY_THE_LOG, "disk/db.sqlite"]))
        inside("cat /dev/zero > disk/ballast; cp 1.fits share/")
        wait_for(lambda: "disk is full" in log.read_text())
        assert not webhook.alerts()
        inside("rm disk/ballast")
        wait_for(webhook.alerts)

        inside("umount --lazy frames && cp 2.fits share/")
        wait_for(lambda: webhook.alerts("health"))
        inside("mount --bind share frames")
        wait_for(lambda: len(webhook.alerts()) == 2)
        daemon.terminate()
    assert [alert["health"]["kind"] for alert in webhook.alerts("health")] == ["folder"]
    assert [alert["detection"]["frame_id"] for alert in webhook.alerts()] == [1, 2]
