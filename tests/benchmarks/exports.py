"""Time and memory of `detections --output` in each format, on a large made-up archive.

    python -m tests.benchmarks.exports [--database sqlite postgres] [--detections 300000]

Every number of every detection is set, with all its digits, both light curves have 32 bins,
and there are ten checks. The figures are of the whole command, with its start-up.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np

from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.read.batches import FIELDS, Kind
from ilmt_streaks.survey.exports import ExportFormat
from tests.benchmarks.archive_queries import copy_night
from tests.services.processes import COMMAND
from tests.store.databases import KINDS, new_location
from tests.survey import archive

A_NIGHT = 1000
WORDS = {"position_source": "wcs", "kind": "orbital", "rate_source": "orbit", "flags": ["wide"]}
# A child starts with its parent's peak of memory, so its parent must be a small process.
METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_stime, usage.ru_maxrss)
"""


def fill(database, count):
    rng, nights = np.random.default_rng(0), math.ceil(count / A_NIGHT)
    with database.write() as connection:
        tiles = archive.add_night(connection, archive.NIGHT, A_NIGHT, tile_s=30)
        archive.add_detections(connection, [(each, detection(rng, *each)) for each in tiles])
        for days in range(1, nights):
            for table in (tables.frames, tables.searches, tables.detections):
                copy_night(connection, table, days, A_NIGHT)
        if not database.file:
            connection.exec_driver_sql("ANALYZE")
    return nights * A_NIGHT


def detection(rng, number, moment):
    row = {name: rng.uniform(1, 80) for name, kind in FIELDS.items() if kind is Kind.REAL}
    for name in ("utc_earliest", "utc0", "utc1", "utc_latest"):
        row[name] = moment = moment + timedelta(seconds=rng.random())
    for name in ("light_curve", "light_curve_err"):
        row[name] = rng.random(32).tolist()
    row["checks"] = {f"statistic_{index}": rng.random() for index in range(10)}
    return row | WORDS | {"norad_id": number, "object_name": f"FENGYUN 1C DEB {number}"}


def measure(location, form, file):
    command = [*COMMAND, "detections", "--database", location, "--format", form, "--output", file]
    began = time.perf_counter()
    reply = subprocess.check_output([sys.executable, "-c", METER, *command])
    cpu_s, system_s, memory_kb = map(float, reply.split())
    print(
        f"{form:8}{cpu_s:6.1f} s of CPU ({system_s:4.1f} in the kernel),"
        f"{time.perf_counter() - began:6.1f} s by the clock,"
        f"{memory_kb / 1000:5.0f} MB of memory, for {file.stat().st_size / 1e6:.0f} MB",
        flush=True,
    )
    file.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--detections", type=int, default=300_000)
    parser.add_argument("--format", nargs="+", default=["json", *ExportFormat])
    args = parser.parse_args()
    for kind in args.database:
        with tempfile.TemporaryDirectory() as folder:
            location = new_location(kind, Path(folder))
            with closing(Database(location)) as database:
                schema.upgrade(database)
                print(f"\n{kind}: {fill(database, args.detections):,} detections", flush=True)
            for form in args.format:
                measure(location, form, Path(folder) / "export")


if __name__ == "__main__":
    main()
