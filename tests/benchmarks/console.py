"""The console on a large made-up survey: each page's time, and what browsing costs the daemon.

    python -m tests.benchmarks.console [--detections 100000] [--database postgres] [--frames 10]

Each detection has a frame of its own, 350 to a night. Then the real daemon searches small frames,
in turn with the console idle and with a client that fetches these pages without a pause. For that
part the console has the lower priority that its systemd unit gives it.
"""

import argparse
import itertools
import json
import os
import re
import subprocess
import tempfile
import threading
import time
from contextlib import closing, contextmanager, nullcontext
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import (
    Column,
    Date,
    Double,
    Integer,
    MetaData,
    Table,
    Text,
    cast,
    func,
    insert,
    literal,
    select,
)

from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.columns import UtcTime
from ilmt_streaks.store.db.database import Database
from tests.services.processes import COMMAND, daemon_process, wait_for, write_track_frame
from tests.services.servers import WebhookServer
from tests.services.web.consoles import client_of, console_process
from tests.store.databases import KINDS, new_location
from tests.store.made_up import frame_result, passage

FRAMES_A_NIGHT = 350
FIRST_UTC = datetime(2015, 1, 1, 13, 30, tzinfo=UTC)
REPEATS = 3
CONE = "100,29.4,0.5"
UNIT_NICE = 10
PAGES = [
    "/",
    "/?night=2015-03-01",
    "/frames",
    "/frames?status=failed",
    "/frames?night=2015-03-01",
    "/frames?offset=90000",
    "/frames/500",
    "/detections",
    "/detections?sort=strongest",
    "/detections?sort=faintest&verdict=unsure",
    "/detections?sort=strongest&night=2015-03-01",
    "/detections?kind=meteor",
    "/detections?rejected=true",
    "/detections?norad_id=5",
    "/detections?offset=90000",
    "/detections?night=2015-03-01",
    "/detections?min_snr=200",
    "/detections?verdict=unsure",
    "/detections?flag=curved",
    "/detections?correlation=ambiguous",
    f"/detections?cone={CONE}",
    "/detections?cone=100,29.4,60",
    "/detections/1",
    "/detections/500",
    "/detections/500?night=2015-01-02&sort=strongest",
    "/detections/500?verdict=unsure&sort=strongest",
    "/detections/500?flag=curved",
    f"/detections/500?cone={CONE}",
    "/reference",
    "/alerts",
    "/problems",
    "/statistics",
    "/api/frames",
    "/api/detections",
    "/healthz",
    "/metrics",
]


def shared_values():
    curve = tuple(np.linspace(1, 2, 32).tolist())
    line = passage(light_curve=curve, light_curve_err=curve, dec0_deg=29.3, dec1_deg=29.5)
    site = {"latitude_deg": 29.36, "longitude_deg": 79.68, "height_m": 2378, "dec_deg": 29.4}
    field = {"observed_s": 102.4, "width_deg": 0.37, "area_deg2": 0.14, "pixel_scale_arcsec": 0.33}
    search = frame_result("", instrument="ilmt", shape=(4096, 4096), **site, **field).as_row()
    search |= {
        "counted": True,
        "settings_hash": "",
        "software_version": "",
        "searched_utc": FIRST_UTC,
    }
    return {"status": "done", "size_bytes": 0, "written_bytes": 0}, search, line.as_row()


def own_values(count):
    """What differs from frame to frame. Its search and its detection have its id."""
    rng = np.random.default_rng(0)
    for number in range(count):
        days, place = divmod(number, FRAMES_A_NIGHT)
        start = FIRST_UTC + timedelta(days=days, seconds=102.4 * place)
        ra_deg, snr = rng.uniform(0, 359), 7 * (1 + rng.pareto(1.5))
        times = {"night": start.date(), "start": start, "end": start + timedelta(seconds=102.4)}
        yield times | {"id": number + 1, "ra": ra_deg, "snr": snr}


def fill(location, count):
    """The database copies the shared values itself: a million whole rows would take minutes."""
    kinds = {"id": Integer, "night": Date, "start": UtcTime, "end": UtcTime}
    columns = (Column(*each) for each in (kinds | {"ra": Double, "snr": Double}).items())
    own = Table("own", MetaData(), *columns, prefixes=["TEMPORARY"])
    number, night, start, end, ra_deg, snr = own.c
    when = {"observed_utc": start, "night": night}
    frame = when | dict.fromkeys(["modified_utc", "arrived_utc", "finished_utc"], end)
    frame |= {"path": "/frames/" + cast(number, Text) + ".fits", "latency_s": 5 + ra_deg / 90}
    search = {"frame_id": number, "start_utc": start, "end_utc": end, "ra_deg": ra_deg}
    found = when | {"search_id": number, "snr": snr, "utc_earliest": start, "utc_latest": end}
    found |= {"ra0_deg": ra_deg, "ra1_deg": ra_deg + 0.3}
    filled = {tables.frames: frame, tables.searches: search, tables.detections: found}
    with closing(Database(location)) as database:
        schema.upgrade(database)
        with database.write() as connection:
            own.create(connection)
            rows = own_values(count)
            while batch := list(itertools.islice(rows, 50_000)):
                connection.execute(insert(own), batch)
            for (table, differing), shared in zip(filled.items(), shared_values(), strict=True):
                known = {k: v for k, v in shared.items() if k in table.c and v is not None}
                values = {k: literal(v, table.c[k].type) for k, v in known.items()} | differing
                source = select(*values.values()).order_by(number)
                connection.execute(insert(table).from_select(list(values), source))
            assert connection.scalar(select(func.max(tables.searches.c.id))) == count
        if not database.file:  # As autovacuum would have done by now.
            with database.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as idle:
                idle.exec_driver_sql("VACUUM ANALYZE")


def time_cone_command(location):
    before, began = os.times(), time.perf_counter()
    arguments = ["detections", "--cone", CONE, "--format", "json", "--database", location]
    rows = json.loads(subprocess.check_output([*COMMAND, *arguments]))
    wall_s, cpu_s = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
    print(f"cone search by command: {len(rows)} rows in {wall_s:.2f} s, {cpu_s:.2f} s of CPU")


def time_pages(client, process):
    print(f"{'page':48} first  median  console's CPU (s)")
    for page in PAGES:
        before = sum(process.cpu_times()[:2])
        times_s = [
            client.get(page).raise_for_status().elapsed.total_seconds() for _ in range(REPEATS)
        ]
        cpu_s = (sum(process.cpu_times()[:2]) - before) / REPEATS
        print(f"{page:48} {times_s[0]:.3f}  {np.median(times_s):.3f}   {cpu_s:.3f}", flush=True)


def time_report(client, address):
    began, replies = time.perf_counter(), []
    while not replies or replies[-1].status_code == 202:
        replies.append(client.get(address).raise_for_status())
    slowest_s = max(reply.elapsed.total_seconds() for reply in replies)
    print(
        f"{address}: slowest answer {slowest_s:.2f} s, made in {time.perf_counter() - began:.1f} s"
    )


@contextmanager
def browsing(client, pages):
    def browse():
        while not stop.is_set():
            client.get(next(pages))

    stop, thread = threading.Event(), threading.Thread(target=browse)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def latency_s(folder, webhook, number):
    """From the end of the file's writing to the arrival of its alert."""
    name = f"{number}.fits"
    write_track_frame(folder / name, seed=number)
    began = time.perf_counter()
    wait_for(lambda: any(Path(a["detection"]["path"]).name == name for a in webhook.alerts()))
    return time.perf_counter() - began


def time_daemon(client, location, folder, frames):
    times_s, pages = {"idle": [], "browsed": []}, itertools.cycle(PAGES)
    with (
        closing(WebhookServer().start()) as webhook,
        daemon_process(folder, location, "--fwhm=3", "--workers=1", "--webhook", webhook.url),
    ):
        latency_s(folder, webhook, 0)  # Waits for the daemon's start.
        for number in range(1, 2 * frames + 1):
            with browsing(client, pages) if number % 2 else nullcontext():
                taken_s = latency_s(folder, webhook, number)
            times_s["browsed" if number % 2 else "idle"].append(taken_s)
    for name, values in times_s.items():
        print(f"file to alert, {name}: median {np.median(values):.2f} s, worst {max(values):.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--detections", type=int, default=100_000)
    parser.add_argument("--database", choices=KINDS, default="sqlite")
    parser.add_argument("--frames", type=int, default=10)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        location, folder = new_location(asked.database, Path(name)), Path(name, "frames")
        folder.mkdir()
        fill(location, asked.detections)
        with console_process(location) as (url, process), client_of(url) as client:
            console = psutil.Process(process.pid)
            time_pages(client, console)
            time_cone_command(location)
            shown = re.search(r'<iframe src="([^"]*)"', client.get("/statistics").text)[1]
            for address in (shown, "/statistics/report"):
                time_report(client, address)
            for thread in console.threads():  # On Linux, each has a priority of its own.
                os.setpriority(os.PRIO_PROCESS, thread.id, os.nice(0) + UNIT_NICE)
            if asked.frames:
                time_daemon(client, location, folder, asked.frames)


if __name__ == "__main__":
    main()
