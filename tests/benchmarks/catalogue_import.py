"""The latency of frames while a large catalogue is imported beside the daemon.

    python -m tests.benchmarks.catalogue_import [--database sqlite] [--objects 32000] [--epochs 10]

A frame arrives every second. Its search is a pause of 0.4 s; the rest of the daemon is real.
"""

import argparse
import csv
import itertools
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

from tests.services.fits_bytes import fits_bytes
from tests.services.processes import COMMAND, count_done, daemon_process, stored, wait_for
from tests.sky.test_catalogue_file import OMM
from tests.store.databases import KINDS, new_location

QUICK_DAEMON = [sys.executable, "-m", "tests.benchmarks.quick_daemon"]
QUIET_FRAMES = 10


def write_catalogue(path, objects, epochs):
    now = datetime.now(UTC)
    with path.open("w") as file:
        writer = csv.DictWriter(file, OMM)
        writer.writeheader()
        for days, number in itertools.product(range(epochs), range(objects)):
            epoch = (now - timedelta(days=days, seconds=number)).isoformat()
            writer.writerow(OMM | {"NORAD_CAT_ID": number, "EPOCH": epoch})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=KINDS, default="sqlite")
    parser.add_argument("--objects", type=int, default=32_000)
    parser.add_argument("--epochs", type=int, default=10)
    args = parser.parse_args()
    phases = {}

    def arrive(phase):
        path = folder / f"{len(phases)}.fits"
        path.write_bytes(fits_bytes(len(phases)))
        phases[str(path)] = phase
        time.sleep(1)

    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch) / "frames").mkdir()
        location, orbits = new_location(args.database, Path(scratch)), Path(scratch) / "orbits.csv"
        command = [*COMMAND, "catalogue", "import", orbits, "--database", location]
        write_catalogue(orbits, 100, 1)  # So that the frames are identified from the start.
        subprocess.run(command, check=True)
        write_catalogue(orbits, args.objects, args.epochs)
        with daemon_process(folder, location, command=QUICK_DAEMON):
            arrive("start-up")
            wait_for(lambda: count_done(location))
            for _ in range(QUIET_FRAMES):
                arrive("before")
            began = time.monotonic()
            with subprocess.Popen(command) as importing:
                while importing.poll() is None:
                    arrive("during")
            print(f"the import took {time.monotonic() - began:.0f} s")
            for _ in range(QUIET_FRAMES):
                arrive("after")
            wait_for(lambda: count_done(location) == len(phases))
        frames = stored(location)[0]
    for phase in ("before", "during", "after"):
        times = [frame["latency_s"] for frame in frames if phases[frame["path"]] == phase]
        print(
            f"{phase:7}{len(times):3} frames: median {median(times):.1f} s, most {max(times):.1f} s"
        )


if __name__ == "__main__":
    main()
