"""The real command, as a process of its own."""

import json
import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

import numpy as np
import psutil

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.read.queries import Span, list_detections, list_frames

COMMAND = [sys.executable, "-m", "ilmt_services"]
PATIENCE_S = 180
QUICK = {
    "daemon": {"rescan_s": 0.2, "settle_s": 0.1, "stall_s": 600, "digest_hour": 0},
    "health": {"overdue_s": 0, "min_free_gb": 0},
}
QUICK_ENVIRONMENT = {f"ILMT_STREAKS_{key.upper()}": json.dumps(part) for key, part in QUICK.items()}


def wait_for(condition, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def write_track_frame(path, seed, size=256):
    """White noise with one strong track, to be searched with --fwhm 3."""
    from ilmt_streaks.simulation.files import write_frame
    from ilmt_streaks.simulation.tracks import add_track, track_through

    rng = np.random.default_rng(seed)
    image = rng.normal(1000, 10, (size, size)).astype(np.float32)
    add_track(image, track_through(size / 2, size / 2, rng.uniform(20, 70), 2 * size, 60, 3), 10)
    write_frame(path, image)


def stored(location):
    """The frames and the detections, or two empty lists before the database is set up."""
    with closing(Database(location)) as database:
        if not schema.stored_revision(database):
            return [], []
        with database.read() as connection:
            return list(list_frames(connection, Span())), list(list_detections(connection, Span()))


def count_done(location):
    return sum(frame["status"] == "done" for frame in stored(location)[0])


@contextmanager
def daemon_process(folder, location, *flags, env=QUICK_ENVIRONMENT, command=COMMAND, **popen):
    arguments = [*command, "run", "--watch", folder, "--database", location, *flags]
    with subprocess.Popen(arguments, env=os.environ | env, **popen) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.terminate()
                try:
                    process.wait(PATIENCE_S)
                except subprocess.TimeoutExpired:
                    process.kill()
                    raise


def workers_of(process):
    workers = []
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.Error):
            if "spawn_main" in " ".join(child.cmdline()):
                workers.append(child)
    return workers


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
