"""A Debian machine under QEMU's software emulation, with systemd and without a network.

Its disk is built once and kept. Each boot writes to a temporary copy of it.
"""

import base64
import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
SUITE = "bookworm"
PACKAGES = (
    "systemd,systemd-sysv,dbus,udev,sudo,curl,procps,python3-venv,"
    "qemu-guest-agent,linux-image-cloud-amd64"
)
# The guest's clock counts instructions, one a nanosecond, so the units' own time limits apply
# however slow or busy the host is.
QEMU = "qemu-system-x86_64 -accel tcg -icount shift=0 -smp 1 -m 3G -cpu Nehalem -nic none"
PATIENCE_S = 3 * 3600


def call(*words):
    subprocess.run([str(word) for word in words], check=True)


def build_disk(folder):
    """Make `disk`, `vmlinuz` and `initrd.img` in the folder, unless they are there."""
    root = folder / "root"
    if (folder / "disk").exists():
        return
    shutil.rmtree(root, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    call("debootstrap", "--variant=minbase", f"--include={PACKAGES}", SUITE, root)
    (root / "etc/hostname").write_text("telescope\n")
    (root / "etc/hosts").write_text("127.0.0.1 localhost telescope\n")
    (root / "etc/resolv.conf").write_text("")
    install_dependencies(root)
    for name in ("vmlinuz", "initrd.img"):
        shutil.copy(root / name, folder / name)
    call("mkfs.ext4", "-q", "-F", "-d", root, folder / "partial", "6G")
    (folder / "partial").rename(folder / "disk")
    shutil.rmtree(root)


def install_dependencies(root):
    """Install what the program needs at the host's speed. Emulated, that would take an hour."""
    wheels = root / "srv/wheels"
    pip_download = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", wheels]
    constraints = CHECKOUT / "deploy/constraints.txt"
    call(*pip_download, "--constraint", constraints, f"{CHECKOUT}[postgres,cluster]")
    inside = ["env", "-i", "PATH=/usr/sbin:/usr/bin", "chroot", root]
    names = [f"/srv/wheels/{wheel.name}" for wheel in wheels.iterdir()]
    call(*pip_download, "hatchling")
    (root / "etc/pip.conf").write_text("[global]\nno-index = yes\nfind-links = /srv/wheels\n")
    call(*inside, "python3", "-m", "venv", "/opt/ilmt-streaks")
    call(*inside, "/opt/ilmt-streaks/bin/pip", "install", "--quiet", "--no-deps", *names)


class Machine:
    """Runs commands in the guest through QEMU's guest agent."""

    def __init__(self, folder):
        self.socket_path = folder / "agent"

    def ask(self, command, timeout_s=600, **arguments):
        number = time.time_ns()
        request = json.dumps({"execute": command, "arguments": arguments, "id": number})
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(timeout_s)
            connection.connect(str(self.socket_path))
            connection.sendall(request.encode() + b"\n")
            with connection.makefile() as lines:
                # The answer to a question that was given up may come first.
                reply = next((x for x in map(json.loads, lines) if x.get("id") == number), {})
        assert "return" in reply, reply
        return reply["return"]

    def run(self, script, stdin=b"", check=True):
        """Run a shell script as root, and return what it printed."""
        options = {"capture-output": True}
        if stdin:
            options["input-data"] = base64.b64encode(stdin).decode()
        started = self.ask("guest-exec", path="/bin/sh", arg=["-ec", script], **options)
        deadline = time.monotonic() + PATIENCE_S
        while not (status := self.ask("guest-exec-status", **started))["exited"]:
            assert time.monotonic() < deadline, f"still running: {script}"
            time.sleep(1)
        out = base64.b64decode(status.get("out-data", "")).decode()
        err = base64.b64decode(status.get("err-data", "")).decode()
        assert not check or status.get("exitcode") == 0, f"{script}\n{out}\n{err}"
        return out.strip()

    def write(self, path, content):
        self.run(f"cat > {path}", content)

    def wait_for_boot(self, other_than=None):
        """Return the boot's identifier, once the agent answers and systemd has started."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            try:
                self.ask("guest-ping", timeout_s=30)
                boot = self.run("cat /proc/sys/kernel/random/boot_id")
            except (OSError, ValueError, AssertionError):
                boot = other_than
            if boot != other_than:
                self.run("systemctl is-system-running --wait", check=False)
                return boot
            time.sleep(5)
        raise TimeoutError("the machine did not start")


@contextmanager
def booted(folder):
    """Yield the running machine. Its console is written to `console.log` in the folder."""
    words = [
        *QEMU.split(),
        *("-display", "none", "-serial", f"file:{folder}/console.log"),
        *("-kernel", folder / "vmlinuz", "-initrd", folder / "initrd.img"),
        *("-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off"),
        *("-drive", f"file={folder}/disk,format=raw,if=virtio,snapshot=on"),
        *("-chardev", f"socket,id=agent,path={folder}/agent,server=on,wait=off"),
        *("-device", "virtio-serial", "-device", "virtio-rng"),
        *("-device", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"),
    ]
    with subprocess.Popen(words, stdin=subprocess.DEVNULL) as qemu:
        try:
            machine = Machine(folder)
            machine.wait_for_boot()
            yield machine
        finally:
            qemu.terminate()
