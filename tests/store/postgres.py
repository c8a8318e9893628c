"""The system's own Postgres, as a private server that cannot outlive the process that began it."""

import atexit
import os
import pwd
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

_HOW_TO_GET_IT = (
    "needs Postgres's server: `apt-get install postgresql`, or conda-forge's `postgresql`"
)
# The pipe closes however the tests end, even by SIGKILL.
_CLEAN_UP = 'read _; "$0" stop --pgdata "$1/data" --mode immediate; rm -rf "$1"'


class Server:
    """Listens on a socket in its own folder, and on no port."""

    def __init__(self, bin_path):
        self.bin_path = bin_path
        self._folder = tempfile.mkdtemp(prefix="ilmt-postgres-")
        self._options = {"cwd": "/", "start_new_session": True, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # Postgres refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(self._folder, nobody.pw_uid, nobody.pw_gid)
            self._options |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        janitor = ["sh", "-c", _CLEAN_UP, bin_path / "pg_ctl", self._folder]
        self._janitor = subprocess.Popen(janitor, stdin=subprocess.PIPE, **self._options)
        atexit.register(self._janitor.communicate)
        self._run("initdb", "-Upostgres", "-Atrust", "-EUTF8", "--no-locale", "--no-sync")
        self.start()

    def start(self):
        options = f"-c listen_addresses='' -c fsync=off -k {self._folder}"
        self._run("pg_ctl", "start", "--log", f"{self._folder}/log", "--options", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--mode", "fast")

    def url(self, name):
        return f"postgresql://postgres@/{name}?host={self._folder}"

    def psql(self, script, url=None):
        command = [self.bin_path / "psql", "-Xq", "-vON_ERROR_STOP=1", url or self.url("postgres")]
        subprocess.run(command, input=script.encode(), stdout=subprocess.DEVNULL, check=True)

    def _run(self, program, *arguments):
        command = [self.bin_path / program, *arguments, "--pgdata", f"{self._folder}/data"]
        subprocess.run(command, check=True, **self._options)


@cache
def postgres():
    """This process's server. Without Postgres the test is skipped, and in CI it fails."""
    debians = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = shutil.which("initdb") or next(reversed(debians), None)
    if initdb is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(_HOW_TO_GET_IT)
    return Server(Path(initdb).resolve().parent)
