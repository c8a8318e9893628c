"""SIGKILL a process while it stores linked frames, and compare the end with an undisturbed run.

python -m tests.benchmarks.store_kills [--kills 300] [--database sqlite postgres]

The process is the daemon's recorder without workers, forked anew for each kill, so that all kills
fall among its transactions. `kills` does the same to the whole daemon, at many times the cost.
"""

import argparse
import itertools
import os
import random
import signal
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing
from pathlib import Path

from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.database import Database
from tests.store.databases import KINDS, new_location
from tests.store.passages.service import Service
from tests.store.passages.staring import CAMERAS, simulate_night
from tests.store.records import arrive


def work(location, frames, on_frame=lambda: None):
    """Search what is queued."""
    with closing(Database(location)) as database:
        service = Service(database)
        while task := service.next_task():
            on_frame()
            task.then((frames[str(task.arguments[0].paths[0])],))


def kill_once(location, frames, delay_s):
    """Return whether there was still work to interrupt."""
    began, begins = os.pipe()
    if (child := os.fork()) == 0:
        try:
            work(location, frames, lambda: os.write(begins, b"."))
        finally:
            os._exit(0)
    os.close(begins)
    if had_work := bool(os.read(began, 1)):
        time.sleep(delay_s)
    os.kill(child, signal.SIGKILL)
    status = os.waitpid(child, 0)[1]
    os.close(began)
    return had_work and os.WIFSIGNALED(status)


def run(kind, frames, kills, rng):
    """Return the kills that met work, the frames' attempts, and how all has ended."""
    with tempfile.TemporaryDirectory() as scratch:
        location = new_location(kind, Path(scratch))
        with closing(Database(location)) as database:
            schema.upgrade(database)
            with database.write() as connection:
                for number, path in enumerate(frames):
                    arrive(connection, path, mtime_ns=(len(frames) - number) * 10**9)
        delays_s = (rng.expovariate(1 / 0.15) for _ in range(kills))
        landed = sum(itertools.takewhile(bool, (kill_once(location, frames, s) for s in delays_s)))
        work(location, frames)
        with closing(Database(location)) as database:
            service = Service(database)
            return landed, sum(service.column(tables.frames.c.attempts)), ending(service)


def ending(service):
    passages = defaultdict(list)
    for row in service.listed():
        passages[row["passage_id"]].append((row["path"], row["x0"], row["utc0"], row["kind"]))
    return {
        "frames": Counter(service.column(tables.frames.c.status)),
        "rows": len(service.column(tables.detections.c.id)),
        "passages": sorted(sorted(each, key=str) for each in passages.values()),
        "alerts": service.types(),
        "received": sorted((row["path"], row["x0"]) for row in service.received().values()),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--database", nargs="+", choices=KINDS, default=KINDS)
    options = parser.parse_args()
    night = simulate_night(CAMERAS["wide, 10 s each minute"], hours=1, seed=1)
    frames, rng = {frame.path: frame for frame in night}, random.Random(1)
    *_, undisturbed = run("sqlite", frames, 0, rng)
    for kind in options.database:
        tally = Counter()
        while tally["kills"] < options.kills:
            kills, attempts, ended = run(kind, frames, options.kills - tally["kills"], rng)
            tally.update(nights=1, kills=kills, repeated_attempts=attempts - len(frames))
            tally["nights_that_differ"] += ended != undisturbed
        print(kind, dict(tally), flush=True)


if __name__ == "__main__":
    main()
