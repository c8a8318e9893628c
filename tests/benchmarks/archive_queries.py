"""A night's queries and a year's report, on a large made-up archive.

    python -m tests.benchmarks.archive_queries [--database sqlite postgres] [--frames 1000000]

A night has 350 frames, so a million are eight years' worth; `--nights 365` packs them into one
year, as shorter frames. A tenth of the frames have a detection, and a tenth have injected tracks.
Times are of the library's calls, so without start-up, and the best of three.
"""

import argparse
import math
import tempfile
import time
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import numpy as np

from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.tables import injection_runs, injections
from ilmt_streaks.store.read import queries
from ilmt_streaks.store.read.cone import Cone
from ilmt_streaks.survey.report.page import render_html
from tests.store.databases import KINDS, new_location
from tests.survey import archive

NIGHT_S = 35_000
REPEATS = 3
COPIED = (tables.frames, tables.searches, tables.detections, injection_runs, injections)
CURVE = tuple(np.linspace(1, 2, 32).tolist())


def fill(database, frames, nights):
    """One night is made, and the database copies it: Python would take many minutes."""
    rng, count = np.random.default_rng(0), math.ceil(frames / nights)
    with database.write() as connection:
        tiles = archive.add_night(connection, archive.NIGHT, count, tile_s=NIGHT_S / count)
        found = [(each, detection(rng)) for each in tiles[::10]]
        archive.add_detections(connection, found, light_curve=CURVE, light_curve_err=CURVE)
        archive.add_injections(connection, {each[0]: outcomes(rng) for each in tiles[::10]})
        for days in range(1, nights):
            for table in COPIED:
                copy_night(connection, table, days, count)
        if not database.file:
            connection.exec_driver_sql("ANALYZE")  # As autovacuum would have done by now.
    return count * nights


def copy_night(connection, table, days, count):
    def later(column):
        if column.name in ("id", "frame_id", "search_id"):
            return f"{column.name} + {days * count}"
        if column.name == "sha256":
            return f"'{days}' || substr(sha256, 5)"
        if column.name != "night" and not column.name.endswith("_utc"):
            return f'"{column.name}"'
        if connection.dialect.name == "sqlite":
            return f"date(substr({column.name}, 1, 10), '{days} days') || substr({column.name}, 11)"
        return f"{column.name} + interval '{days} days'"

    names = ", ".join(f'"{column.name}"' for column in table.c)
    connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({names}) SELECT {', '.join(map(later, table.c))} "
        f"FROM {table.name} WHERE {table.c[0].name} BETWEEN 1 AND {count}"
    )


def detection(rng):
    ra_deg, snr = rng.uniform(0, 359), 8 * (1 + rng.pareto(1))
    ends = {"ra0_deg": ra_deg, "dec0_deg": 29.2, "ra1_deg": ra_deg + 0.3, "dec1_deg": 29.5}
    physical = {"magnitude": 15.5 - 2.5 * math.log10(snr), "size_m": 0.02 * math.sqrt(snr)}
    kind = str(rng.choice(["correlated", "uncorrelated"]))
    own = {"snr": snr, "position_angle_deg": rng.uniform(0, 360), "correlation": kind}
    return ends | physical | own


def outcomes(rng):
    snrs = 4 * 10 ** rng.random(6)
    measured = zip(snrs.tolist(), rng.normal(0.9 * snrs).tolist(), strict=True)
    return [(snr, found if found > 7.5 else None) for snr, found in measured]


def tasks(database, nights):
    night = archive.NIGHT + timedelta(days=nights // 2)
    last = archive.NIGHT + timedelta(days=364)

    def rows(listing, **filters):
        with database.read() as connection:
            return f"{len(list(listing(connection, queries.Span(night=night), **filters)))} rows"

    def page(first, last):
        report = archive.report_of(database, first, last)
        size_kb = len(render_html(report)) // 1000
        return f"{report['frames']['total']} frames, {size_kb} kB"

    return {
        "a night's frames": lambda: rows(queries.list_frames),
        "a night's detections": lambda: rows(queries.list_detections),
        "the same, in a cone": lambda: rows(queries.list_detections, cone=Cone(100, 29.4, 20)),
        "a night's report, JSON": lambda: archive.report_of(database, night, night)["to"],
        "a year's report, HTML": lambda: page(archive.NIGHT, last),
        "all nights' report, HTML": lambda: page(None, None),
    }


def measure(name, task):
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter(), time.process_time()
        result = task()
        times.append((time.perf_counter() - began[0], time.process_time() - began[1]))
    wall_s, cpu_s = min(times)
    print(f"{name:26}{wall_s:7.3f} s, {cpu_s:6.3f} s of this process's CPU: {result}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--nights", type=int)
    args = parser.parse_args()
    nights = args.nights or math.ceil(args.frames / 350)
    for kind in args.database:
        with (
            tempfile.TemporaryDirectory() as folder,
            closing(Database(new_location(kind, Path(folder)))) as database,
        ):
            schema.upgrade(database)
            frames = fill(database, args.frames, nights)
            print(f"\n{kind}: {frames:,} frames in {nights:,} nights", flush=True)
            for name, task in tasks(database, nights).items():
                measure(name, task)


if __name__ == "__main__":
    main()
