"""The product under a running systemd, installed by its script in an emulated Debian machine.

    sudo make test-systemd

It needs Debian's debootstrap and qemu-system-x86, and takes too long for CI. The tests share one
machine, and each goes on from the state in which the one before left it. The machine's disk is kept
in the cache folder, or in SYSTEMD_MACHINE; delete it when the dependencies change.
"""

import json
import os
import subprocess
from pathlib import Path

import pytest

from ilmt_streaks import __version__
from ilmt_streaks.cache import cache_folder
from ilmt_streaks.simulation.truth import write_simulated_frame
from tests.deploy.machine import CHECKOUT, booted, build_disk
from tests.sky.passes import elements_text
from tests.test_version import SCHEMA_OF_VERSION, UNTAGGED_RELEASES

DAEMON, WEB = "ilmt-streaks.service", "ilmt-streaks-web.service"
JOB, TIMER = "ilmt-streaks-catalogue.service", "ilmt-streaks-catalogue.timer"
FRAMES = "/home/camera/frames"
STATE = "/var/lib/ilmt-streaks"
CONFIG = f"""
watch = "{FRAMES}"
database = "{STATE}/ilmt-streaks.sqlite"
workers = 1
survey.inject_every = 0
health.overdue_s = 0
catalogue.url = "http://127.0.0.1:9000/orbits.tle"
destinations.archive.webhook = "http://127.0.0.1:9000/alerts"
"""
PEER = """
import http.server, pathlib, time

class Peer(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        while pathlib.Path("stall").exists():
            time.sleep(1)
        super().do_GET()

    def do_POST(self):
        with open("alerts", "ab") as alerts:
            alerts.write(self.rfile.read(int(self.headers["Content-Length"])) + b"\\n")
        self.send_response(204)
        self.end_headers()

http.server.ThreadingHTTPServer(("127.0.0.1", 9000), Peer).serve_forever()
"""
PEER_UNIT = """
[Unit]
Description=Receives the alerts and serves the orbits
[Service]
WorkingDirectory=/srv
ExecStart=/usr/bin/python3 /srv/peer.py
[Install]
WantedBy=multi-user.target
"""


@pytest.fixture(scope="module")
def machine():
    folder = Path(os.environ.get("SYSTEMD_MACHINE") or cache_folder() / "systemd-machine")
    build_disk(folder)
    with booted(folder) as running:
        yield running


def git(*words):
    return subprocess.run(["git", *words], cwd=CHECKOUT, capture_output=True, check=True).stdout


def install(machine, commit=None):
    """Run the install script of a commit, or else of the working tree."""
    parts = ("pyproject.toml", "README.md", "deploy", "ilmt_streaks", "services")
    commit = commit or git("stash", "create").decode().strip() or "HEAD"
    archive = git("archive", "--format=tar.gz", commit, *parts)
    machine.run("rm -rf /root/checkout; mkdir /root/checkout; tar -xzC /root/checkout", archive)
    return machine.run("/root/checkout/deploy/install.sh")


def until(machine, condition):
    """Wait until a shell command succeeds. The guest's own clock limits the wait."""
    machine.run(f"timeout 1200 sh -c 'until {condition}; do sleep 2; done'")


def shown(machine, unit, name):
    return machine.run(f"systemctl show --value --property={name} {unit}")


def query(machine, sql):
    program = "import sqlite3, sys; print(*next(sqlite3.connect(sys.argv[1]).execute(input())))"
    command = f"sudo -u ilmt-streaks python3 -c '{program}' {STATE}/ilmt-streaks.sqlite"
    return machine.run(command, sql.encode())


def send_frame(machine, folder, number):
    """Write a frame with one track, as the camera's own user would. Return its name."""
    path = write_simulated_frame(
        folder, number, seed=0, side_px=512, fwhm_px=7, snrs=[60], ranges_km=[800]
    )
    machine.run(f"sudo -u camera sh -c 'cat > {FRAMES}/{path.name}'", path.read_bytes())
    return path.name


def wait_for_alert(machine, name):
    until(machine, f"grep -qs {name} /srv/alerts")
    alerts = [json.loads(line) for line in machine.run(f"grep {name} /srv/alerts").splitlines()]
    assert alerts[0]["type"] == "initial"


def wait_for_restart(machine, old_pid):
    until(machine, f"[ ! -d /proc/{old_pid} ] && systemctl is-active --quiet {DAEMON}")


def test_the_script_installs_and_the_daemon_starts(machine):
    assert "Installed." in install(machine)
    machine.write("/etc/ilmt-streaks/config.toml", CONFIG.encode())
    machine.write("/srv/peer.py", PEER.encode())
    machine.write("/etc/systemd/system/peer.service", PEER_UNIT.encode())
    machine.run("systemctl enable --now peer")
    machine.run(f"useradd --create-home camera; install -d -o camera {FRAMES}")
    machine.run("chmod 755 /home/camera; cd /root; ilmt check")
    machine.run(f"systemctl enable --now {DAEMON}")
    assert shown(machine, DAEMON, "SubState") == "running"


def test_an_upgrade_stops_all_migrates_and_starts_what_ran(machine):
    machine.run(f"systemctl stop {DAEMON}; rm -r {STATE}/*")
    install(machine, UNTAGGED_RELEASES["0.1.0"])
    machine.run(f"systemctl start {DAEMON} {TIMER}")
    assert query(machine, "select version_num from ilmt_streaks_version") == "0005"
    old_store = "/var/cache/ilmt-streaks/reference-0123abcd"
    machine.run(f"sudo -u ilmt-streaks mkdir -p {old_store}/v1")
    # The script must meet a job that runs, and a daemon that waits for its restart.
    machine.run(f"touch /srv/stall; systemctl start --no-block {JOB}")
    machine.run(f"mkdir -p /run/systemd/system/{DAEMON}.d")
    machine.write(f"/run/systemd/system/{DAEMON}.d/wait.conf", b"[Service]\nRestartSec=1h\n")
    machine.run(f"systemctl daemon-reload; systemctl kill --signal=KILL {DAEMON}; sleep 2")
    assert shown(machine, DAEMON, "SubState") == "auto-restart"
    assert shown(machine, JOB, "SubState") == "start"

    install(machine)
    assert machine.run("cat /etc/ilmt-streaks/config.toml") == CONFIG.strip()
    assert machine.run("ilmt-streaks --version") == f"ilmt-streaks {__version__}"
    states = [shown(machine, unit, "ActiveState") for unit in (DAEMON, WEB, TIMER)]
    assert states == ["active", "inactive", "active"]
    assert shown(machine, JOB, "MainPID") == "0"
    schema = query(machine, "select version_num from ilmt_streaks_version")
    assert schema == SCHEMA_OF_VERSION[__version__]
    machine.run(f"test -d {STATE}/reference-0123abcd/v1")
    machine.run(f"rm -r /srv/stall /run/systemd/system/{DAEMON}.d")
    machine.run(f"systemctl daemon-reload; systemctl stop {TIMER}")


def test_the_sandbox_is_in_force(machine):
    pid = shown(machine, DAEMON, "MainPID")
    lines = machine.run(f"cat /proc/{pid}/status").splitlines()
    status = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    cap_lease = 1 << 28
    assert (status["Seccomp"], status["NoNewPrivs"]) == ("2", "1")
    assert int(status["CapEff"], 16) == cap_lease
    for folder in (FRAMES, "/opt/ilmt-streaks", "/etc"):
        refusal = machine.run(f"nsenter -m -t {pid} touch {folder}/x 2>&1", check=False)
        assert "Read-only file system" in refusal


def test_a_frame_becomes_an_alert(machine, tmp_path):
    wait_for_alert(machine, send_frame(machine, tmp_path, 1))
    assert machine.run("find /var/cache/ilmt-streaks -name '*.nbc'")


def test_a_file_that_the_camera_holds_open_is_waited_for(machine, tmp_path):
    name = "20221028-0011.fits"
    writer = f"sh -c 'exec sleep 3000 >> {FRAMES}/{name}'"
    machine.run(f"systemd-run --unit=writer --uid=camera {writer}")
    until(machine, f"[ -e {FRAMES}/{name} ]")
    assert send_frame(machine, tmp_path, 11) == name
    machine.run("sleep 15")
    assert query(machine, f"select count(*) from frames where path like '%{name}'") == "0"
    machine.run("systemctl stop writer")
    wait_for_alert(machine, name)


def test_a_killed_daemon_comes_back_and_loses_no_frame(machine, tmp_path):
    pid = shown(machine, DAEMON, "MainPID")
    workers = machine.run(f"pgrep --parent {pid}").split()
    name = send_frame(machine, tmp_path, 21)
    machine.run(f"kill -KILL {pid}")
    wait_for_restart(machine, pid)
    assert not set(workers) & set(machine.run("ls /proc").split())
    wait_for_alert(machine, name)


def test_the_watchdog_restarts_a_daemon_that_hangs(machine):
    assert "Watchdog timeout" not in machine.run(f"journalctl -u {DAEMON}")
    pid = shown(machine, DAEMON, "MainPID")
    machine.run(f"kill -STOP {pid}")
    wait_for_restart(machine, pid)
    assert "Watchdog timeout" in machine.run(f"journalctl -u {DAEMON}")


def test_the_console_reads_frames_under_home(machine):
    machine.run(f"systemctl enable --now {WEB}")
    until(machine, "curl -fso /dev/null 127.0.0.1:8000/")
    listed = json.loads(machine.run("ilmt detections --format json"))
    assert len(listed) == 3
    address = f"127.0.0.1:8000/api/detections/{listed[0]['id']}/cutout.fits"
    assert "own pixels" in machine.run(f"curl -fs {address} | head -c 5760 | tr -cd ' -~'")


def test_the_timer_fetches_orbits(machine):
    machine.write("/srv/orbits.tle", elements_text(55, 15).encode())
    # A stamp from long ago stands for a run that was missed while the machine was off.
    machine.run(f"install -D /dev/null /var/lib/systemd/timers/stamp-{TIMER}")
    machine.run(f"touch -d '3 days ago' /var/lib/systemd/timers/stamp-{TIMER}")
    machine.run(f"mkdir -p /run/systemd/system/{TIMER}.d")
    machine.write(f"/run/systemd/system/{TIMER}.d/now.conf", b"[Timer]\nRandomizedDelaySec=0\n")
    machine.run(f"systemctl daemon-reload; systemctl enable --now {TIMER}")
    until(machine, f"journalctl -u {JOB} | grep -q Finished")
    assert shown(machine, JOB, "Result") == "success"
    assert query(machine, "select count(*) from orbits") == "1"


def test_after_a_reboot_all_runs_and_a_waiting_frame_is_alerted(machine, tmp_path):
    boot = machine.wait_for_boot()
    machine.run(f"systemctl stop {DAEMON}")
    assert shown(machine, DAEMON, "Result") == "success"
    name = send_frame(machine, tmp_path, 31)
    machine.run("systemd-run --on-active=2 --timer-property=AccuracySec=1 systemctl reboot")
    machine.wait_for_boot(other_than=boot)
    wait_for_alert(machine, name)
    until(machine, "curl -fso /dev/null 127.0.0.1:8000/")
    assert json.loads(machine.run("curl -s 127.0.0.1:8000/healthz"))["daemon"] == "running"
    assert shown(machine, TIMER, "ActiveState") == "active"


def test_the_services_logged_no_traceback_and_no_refusal(machine):
    log = machine.run(f"journalctl -u {DAEMON} -u {WEB} -u {JOB}")
    for words in ("Traceback", "Permission denied", "Read-only file", "not permitted"):
        assert words not in log
