"""Half a night at ten times the telescope's pace: latency, memory and open files.

    python -m tests.benchmarks.soak [--frames 200] [--old-files 100000] [--database postgres]

The daemon has its default timings. Each frame has one track, and its latency runs from its
renaming into the folder to the arrival of its alert. `--old-files` first fills the folder and the
database with that many processed files, for comparison with a run without them.
"""

import argparse
import hashlib
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from sqlalchemy import insert

from ilmt_services.work.contents import file_state
from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, simulate_sky
from ilmt_streaks.simulation.tracks import add_track, crossing_track
from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.db.database import Database
from tests.services.processes import daemon_process, wait_for
from tests.services.servers import WebhookServer
from tests.store.databases import KINDS, new_location

SKIES = 4
DEADLINE_S = 15
FILES_A_FOLDER = 1000


def make_images(size):
    """A few, made beforehand, so that the simulator does not compete with the daemon."""
    images = [simulate_sky((size, size), seed=seed) for seed in range(SKIES)]
    for seed, image in enumerate(images):
        track = crossing_track(np.random.default_rng(seed), image.shape, 40, FWHM_PX)
        add_track(image, track, NOISE_ADU)
    return images


def add_old_files(folder, location, count):
    now, frames, files = utc_now(), [], []
    for number in range(1, count + 1):
        path = folder / f"old-{number // FILES_A_FOLDER}" / f"{number}.fits"
        path.parent.mkdir(exist_ok=True)
        path.touch()
        sha256 = hashlib.sha256(bytes(path)).hexdigest()
        frames.append({"path": str(path), "sha256": sha256})
        files.append(file_state(path)._asdict() | {"frame_id": number})
    alike = {"status": "done", "size_bytes": 0, "written_bytes": 0, "night": now.date()}
    alike |= dict.fromkeys(["modified_utc", "arrived_utc", "observed_utc"], now)
    with closing(Database(location)) as database:
        schema.upgrade(database)
        with database.write() as connection:
            connection.execute(insert(tables.frames).values(alike), frames)
            connection.execute(insert(tables.files), files)


def alert_times(webhook):
    """When each frame's first alert came."""
    requests = [each for each in reversed(webhook.requests) if "detection" in each["json"]]
    return {Path(each["json"]["detection"]["path"]): each["time"] for each in requests}


def usage(daemon):
    """Resident MB and open files: of the daemon, then of its children together."""
    main = psutil.Process(daemon.pid)
    children = main.children()
    return (
        main.memory_info().rss / 2**20,
        main.num_fds(),
        sum(child.memory_info().rss for child in children) / 2**20,
        sum(child.num_fds() for child in children),
    )


def deliver(path, image):
    """Renamed into place, and with a pixel of its own: the same pixels would be the same frame."""
    image[0, 0] += 1
    write_frame(aside := path.parents[1] / path.name, image, {})
    aside.rename(path)


def feed(folder, images, daemon, webhook, options):
    """Returns when each frame arrived, and the usage just before the next one."""
    arrived, usages, start = {}, [], time.monotonic()
    for number in range(options.frames):
        path = folder / f"{number:04}.fits"
        deliver(path, images[number % SKIES])
        arrived[path] = time.time()
        time.sleep(max(0, start + (number + 1) * options.period - time.monotonic()))
        usages.append(usage(daemon))
        for finished in alert_times(webhook):  # 200 frames would fill 13 GB.
            finished.unlink(missing_ok=True)
    return arrived, np.array(usages)


def report(latencies_s, usages):
    median, high, worst = np.percentile(latencies_s, [50, 99, 100], method="higher")
    in_time = np.mean(latencies_s <= DEADLINE_S)
    print(f"{len(latencies_s)} frames, {in_time:.1%} stored and alerted within {DEADLINE_S} s")
    print(f"latency: median {median:.1f} s, 99% {high:.1f} s, worst {worst:.1f} s")
    quarters = np.array([np.median(part, axis=0) for part in np.array_split(usages, 4)])
    names = ["daemon MB", "daemon files", "workers MB", "workers files"]
    for name, values in zip(names, quarters.T, strict=True):
        print(f"{name}, median of each quarter: {values.round().astype(int).tolist()}")


def soak(scratch, options):
    folder, location = scratch / "frames", new_location(options.database, scratch)
    folder.mkdir()
    if options.old_files:
        add_old_files(folder, location, options.old_files)
    images = make_images(options.size)
    with closing(WebhookServer().start()) as webhook:
        flags = ["--workers", str(options.workers), "--webhook", webhook.url]
        with daemon_process(folder, location, *flags, env={}) as daemon:
            # Not timed: a worker's first frame plans its transforms.
            for number in range(options.workers):
                deliver(folder / f"first-{number}.fits", images[0])
            wait_for(lambda: len(alert_times(webhook)) == options.workers)
            arrived, usages = feed(folder, images, daemon, webhook, options)
            deadline = time.time() + 10 * DEADLINE_S
            wait_for(
                lambda: arrived.keys() <= alert_times(webhook).keys() or time.time() > deadline
            )
        alerted = alert_times(webhook)
    report(np.array([alerted.get(path, np.inf) - arrived[path] for path in arrived]), usages)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200)
    parser.add_argument("--size", type=int, default=4096)
    parser.add_argument("--period", type=float, default=10.2, help="seconds between frames")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--old-files", type=int, default=0)
    parser.add_argument("--database", choices=KINDS, default="sqlite")
    with tempfile.TemporaryDirectory() as name:
        soak(Path(name), parser.parse_args())


if __name__ == "__main__":
    main()
