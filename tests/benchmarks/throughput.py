"""Two workers against one, two threads against one, the client's cost, and start-up times.

    python -m tests.benchmarks.throughput [start] [threads] [workers] [client] [--strips 2]

The ratios need two idle cores. Each command is timed whole, with its start. The tiles are
simulated, 4096 x 4096, in strips of nine with one track, and their eight seams are searched too.
Needs 0.6 GB of temporary files for each strip.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import func, select

from ilmt_streaks.pipeline.process import process_frame
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.strips import strip_cards, write_tiles
from ilmt_streaks.simulation.tracks import Track, add_track
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.db.tables import pictures
from tests.services.processes import COMMAND, QUICK_ENVIRONMENT, count_done, stored
from tests.services.scans import write_config, write_scan

SIDE = 4096
TILES_A_STRIP = 9
SMALL_TILES = 200
REPEATS = 5


def write_strips(folder, strips, tiles=TILES_A_STRIP):
    """Returns the tiles' paths. Each strip shows the same sky, an hour later."""
    folder.mkdir()
    sky = simulate_sky((tiles * SIDE, SIDE), seed=1)
    add_track(sky, Track(0, 1200, SIDE - 1, 2900, 40, FWHM_PX), NOISE_ADU)
    for number in range(strips):
        start_utc = datetime(2022, 10, 27, 14, tzinfo=UTC) + timedelta(hours=number)
        write_tiles(folder / f"strip{number}.fits", sky, strip_cards(start_utc, sky.shape))
    return sorted(folder.iterdir())


def timed(*arguments):
    """Wall seconds, and the CPU seconds of the command's own process and of its children."""
    began = time.perf_counter()
    command = [*COMMAND, *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=os.environ | QUICK_ENVIRONMENT, **quiet) as running:
        os.waitid(os.P_PID, running.pid, os.WEXITED | os.WNOWAIT)  # Its times can still be read.
        wall_s, cpu = time.perf_counter() - began, psutil.Process(running.pid).cpu_times()
    assert running.returncode == 0, f"{command} failed"
    return wall_s, cpu.user + cpu.system, cpu.children_user + cpu.children_system


def picture_bytes(location):
    with closing(Database(str(location))) as database, database.read() as connection:
        return connection.scalar(select(func.sum(func.length(pictures.c.png))))


def measure_start(scratch, _options):
    database = ("--database", scratch / "empty.sqlite")
    timed("db", "upgrade", *database)
    for call in (["--help"], ["frames", *database], ["detections", *database]):
        wall_s, cpu_s, _ = np.median([timed(*call) for _ in range(REPEATS)], axis=0)
        print(f"{call[0]}: {wall_s:.2f} s ({cpu_s:.2f} s of CPU), median of {REPEATS}")


def measure_threads(scratch, _options):
    [tile], settings = write_strips(scratch / "lone", 1, tiles=1), PipelineSettings()
    rounds = [
        [process_frame(tile, settings, threads=threads).seconds for threads in (1, 2)]
        for _ in range(1 + REPEATS)
    ]
    one_s, two_s = map(statistics.median, zip(*rounds[1:], strict=True))  # The first plans FFTs.
    print(f"a lone frame: {one_s:.2f} s, with two threads {two_s:.2f} s: {one_s / two_s:.2f} times")


def measure_workers(scratch, options):
    folder, count = scratch / "tiles", options.strips * TILES_A_STRIP
    process_frame(write_strips(folder, options.strips)[0], PipelineSettings())  # Leaves wisdom.
    for call in (["run", "--once", "--watch", folder], ["reprocess", folder]):
        walls_s = []
        for workers in (1, 2):
            location = scratch / f"{call[0]}-{workers}.sqlite"
            wall_s, own_s, workers_s = timed(*call, "--workers", workers, "--database", location)
            assert count_done(str(location)) == count
            walls_s.append(wall_s)
            found = len(stored(str(location))[1])
            print(
                f"{call[0]} --workers {workers}: {wall_s / count:.2f} s a tile, seams included "
                f"({(own_s + workers_s) / count:.2f} s of CPU), {found} detections"
            )
        print(f"{call[0]}: two workers give {walls_s[0] / walls_s[1]:.2f} times one's throughput")
    print(f"pictures: {picture_bytes(location) / found / 1e3:.0f} kB a detection")


def measure_client(scratch, _options):
    """On small tiles, since the client never sees a pixel. The scheduler is in its process."""
    write_scan(scratch / "small", SMALL_TILES)
    location = scratch / "small.sqlite"
    flags = ("--config", write_config(scratch), "--database", location, "--workers", 2)
    _, own_s, _ = timed("reprocess", scratch / "small", *flags)
    rows_kb = (location.stat().st_size - picture_bytes(location)) / SMALL_TILES / 1e3
    print(
        f"client and scheduler: {1e3 * own_s / SMALL_TILES:.0f} ms of CPU and {rows_kb:.1f} kB "
        f"of rows a tile with its seam, over {SMALL_TILES} tiles with a track in every second"
    )


def main():
    parts = {
        "start": measure_start,
        "threads": measure_threads,
        "workers": measure_workers,
        "client": measure_client,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument("--strips", type=int, default=2)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"load before the run: {os.getloadavg()[0]:.1f}")
    with tempfile.TemporaryDirectory() as name:
        for part in options.parts or parts:
            parts[part](Path(name), options)


if __name__ == "__main__":
    main()
