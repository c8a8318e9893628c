"""SIGKILL a process while it stores linked frames, and compare the end with an undisturbed run.

python -m tests.benchmarks.store_kills [--kills 300] [--database sqlite postgres]

The process is the daemon's recorder without workers. It is forked anew for each kill, which comes
before a random one of its SQL statements or commits. `kills` tries the whole daemon, more slowly.
"""

import argparse
import itertools
import os
import random
import signal
import tempfile
from collections import Counter, defaultdict
from contextlib import closing
from pathlib import Path

from sqlalchemy import event

from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.database import Database
from tests.store.databases import KINDS, new_location
from tests.store.passages.service import Service
from tests.store.passages.staring import CAMERAS, simulate_night
from tests.store.records import arrive


def work(database, frames):
    """Search what is queued."""
    service = Service(database)
    while task := service.next_task():
        task.then((frames[str(task.arguments[0].paths[0])],))


def kill_once(database, frames, statements):
    """Return whether the process was killed before its work had ended."""
    database.close()  # The child makes its own connection.
    if (child := os.fork()) == 0:
        steps = itertools.count(1)

        def step(*_):
            if next(steps) == statements:
                os.kill(os.getpid(), signal.SIGKILL)

        event.listen(database.engine, "before_cursor_execute", step)
        event.listen(database.engine, "commit", step)
        try:
            work(database, frames)
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def run(kind, frames, kills, rng):
    """Return the kills that met work, the frames' attempts, and how all has ended."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Database(new_location(kind, Path(scratch)))) as database,
    ):
        schema.upgrade(database)
        for number, path in enumerate(frames):
            with database.write() as connection:
                arrive(connection, path, mtime_ns=(len(frames) - number) * 10**9)
            if number < 5:  # So that each child finds the statements compiled.
                work(database, frames)
        steps = (5 + round(rng.expovariate(1 / 70)) for _ in range(kills))
        killed = (kill_once(database, frames, each) for each in steps)
        landed = sum(itertools.takewhile(bool, killed))
        work(database, frames)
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
