"""SIGKILL the daemon or a worker at random moments, and count what was lost or doubled.

python -m tests.benchmarks.kills [--frames 100] [--kills 200] [--database sqlite postgres]

The frames are raw scans of one small field, night after night, searched with its star list and
the reference. With `--quick`, a pause stands in for the search, which spares each new worker its
imports.
"""

import argparse
import json
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import numpy as np
import psutil
from astropy.io import fits

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.read import summary
from tests.services.processes import (
    COMMAND,
    count_done,
    daemon_process,
    is_gone,
    stored,
    wait_for,
    workers_of,
    write_track_frame,
)
from tests.services.servers import WebhookServer
from tests.store.databases import KINDS, new_location

# The receiver answers late, so that kills fall between an alert's arrival and its record.
REPLY_DELAY_S = 0.2
QUICK_COMMAND = [sys.executable, "-m", "tests.benchmarks.quick_daemon"]
CHECKOUT = str(Path(__file__).parents[2])


class Nights:
    """One field, with new noise and another track each night."""

    def __init__(self, scratch):
        from ilmt_streaks.simulation.nights import Night
        from ilmt_streaks.simulation.raw import RawScan

        scan = RawScan(start=Night(0).start, shape=(512, 512), fwhm_px=6, stars_per_mpx=600)
        stars, _ = scan.write(scratch / "field.fits", seed=1)
        stars.write(scratch / "stars.fits")
        self.field, self.header = fits.getdata(scratch / "field.fits", header=True)
        self.flags = ("--stars", scratch / "stars.fits", "--reference-dir", scratch / "reference")

    def write(self, path, seed):
        from ilmt_streaks.simulation.nights import Night
        from ilmt_streaks.simulation.sky import NOISE_ADU
        from ilmt_streaks.simulation.tracks import add_track, track_through

        rng, start = np.random.default_rng(seed), Night(seed).start
        image = rng.normal(self.field, 2 * NOISE_ADU).astype(np.float32)
        place = rng.uniform(150, 360, 2)
        add_track(image, track_through(*place, rng.uniform(20, 70), 1500, 150, 6), 2 * NOISE_ADU)
        self.header.update({"DATE-OBS": f"{start:%F}", "UTSTART": f"{start:%T.%f}"})
        fits.writeto(path, np.clip(image, 0, 65535).astype(np.uint16), self.header)


class Experiment:
    def __init__(self, folder, location, command, webhook, seed):
        self.command, self.database = command, Database(location)
        self.folder, self.location, self.webhook = folder, location, webhook
        self.rng = random.Random(seed)
        self.counts = Counter()
        self.orphans = []
        self.daemon = None
        self.nights = None if command == QUICK_COMMAND else Nights(folder.parent)

    def start(self, stack, *flags):
        flags = ("--workers", "2", "--webhook", self.webhook.url, *flags)
        flags += self.nights.flags if self.nights else ()
        log = stack.enter_context((self.folder.parent / "daemon.log").open("a"))
        options = {"command": self.command, "stderr": log, "cwd": CHECKOUT}
        return stack.enter_context(daemon_process(self.folder, self.location, *flags, **options))

    def count(self, status):
        with self.database.read() as connection:
            return summary.count_frames(connection)[status]

    def await_moment(self):
        """Most kills wait for work to be under way: else nearly all would hit a start-up."""
        done, choice = self.count("done"), self.rng.random()
        if choice < 0.85:
            wait_for(lambda: workers_of(self.daemon))
        if choice < 0.4:
            wait_for(lambda: (now := self.count("done")) > done or now == self.fed)
        time.sleep(self.rng.uniform(0, 0.6))

    def kill_one(self, stack):
        self.await_moment()
        assert self.daemon.poll() is None, "the daemon died by itself"
        self.counts["kills"] += 1
        self.counts["kills_with_a_frame_running"] += bool(self.count("running"))
        workers = workers_of(self.daemon)
        if workers and self.rng.random() < 0.6:
            with suppress(psutil.NoSuchProcess):
                self.rng.choice(workers).kill()
            return
        self.counts["kills_of_the_daemon"] += 1
        self.orphans += workers
        self.daemon.kill()
        self.daemon.wait()
        self.daemon = self.start(stack)

    def feed(self, up_to):
        for number in range(self.fed, up_to):
            write = self.nights.write if self.nights else write_track_frame
            write(self.folder / f"{number:04}.fits", seed=number)

    @property
    def fed(self):
        return len(list(self.folder.iterdir()))

    def faults(self):
        frames, detections = stored(self.location)
        alert_ids = {detection["id"]: set() for detection in detections}
        for alert in self.webhook.alerts():
            alert_ids.setdefault(alert["detection"]["id"], set()).add(alert["alert_id"])
        tracks = Counter(detection["path"] for detection in detections if detection["snr"] > 30)
        paths = sorted(map(str, self.folder.iterdir()))
        promises = {
            "each file is one frame": sorted(frame["path"] for frame in frames) == paths,
            "each frame is done": all(frame["status"] == "done" for frame in frames),
            "each track is one detection": tracks == Counter(paths),
            "each detection has one alert_id": all(len(ids) == 1 for ids in alert_ids.values()),
            "each alert has its detection": len(alert_ids) == len(detections),
            "the reference is whole": not any("reference" in str(f["warnings"]) for f in frames),
            "no health alert": not self.webhook.alerts("health"),
        }
        return [promise for promise, kept in promises.items() if not kept]


def run_experiment(scratch, location, command, *, n_frames, n_kills, seed):
    (scratch / "incoming").mkdir()
    with closing(WebhookServer(REPLY_DELAY_S).start()) as webhook, ExitStack() as stack:
        experiment = Experiment(scratch / "incoming", location, command, webhook, seed)
        schema.upgrade(stack.enter_context(closing(experiment.database)))
        if experiment.nights:  # The reference grows in idle time, of which the kills leave little.
            experiment.feed(2)
            experiment.start(stack, "--once").wait()
        experiment.daemon = experiment.start(stack)
        for number in range(1, n_kills + 1):
            experiment.feed(-(-number * n_frames // n_kills))
            experiment.kill_one(stack)
        experiment.daemon.terminate()
        experiment.daemon.wait()
        exit_status = experiment.start(stack, "--once").wait()
        wait_for(lambda: all(map(is_gone, experiment.orphans)))
        frames = stored(location)[0]
        return {
            **experiment.counts,
            "with_stars": sum(frame["position_source"] == "stars" for frame in frames),
            "with_reference": sum(bool(frame["reference_frames"]) for frame in frames),
            "frames": count_done(location),
            "detections": len(stored(location)[1]),
            "deliveries": len(webhook.alerts()),
            "faults": experiment.faults() + ["the last run exits 0"] * bool(exit_status),
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--database", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    command = QUICK_COMMAND if options.quick else COMMAND
    for kind in options.database:
        with tempfile.TemporaryDirectory() as name:
            sizes = {"n_frames": options.frames, "n_kills": options.kills, "seed": options.seed}
            outcome = run_experiment(Path(name), new_location(kind, Path(name)), command, **sizes)
            print(kind, json.dumps(outcome), flush=True)
            if outcome["faults"]:
                sys.exit(Path(name, "daemon.log").read_text())


if __name__ == "__main__":
    main()
