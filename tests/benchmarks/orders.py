"""Bring one exposure's files in random orders, and count the endings that differ.

python -m tests.benchmarks.orders [--orders 25] [--database sqlite postgres]
"""

import argparse
import random
import tempfile
from contextlib import closing
from pathlib import Path

from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from tests.store.databases import KINDS, new_location
from tests.store.passages.orders import (
    CASES,
    Exposure,
    is_right,
    play,
    random_steps,
    searching_once,
)


@searching_once()
def run_case(scratch, kind, case, orders):
    names, raw_late_s, verdict = case
    exposure, endings = Exposure(scratch / "files", raw_late_s), []
    for seed in range(orders):
        rng = random.Random(seed)
        (watched := scratch / str(seed)).mkdir()
        with closing(Database(new_location(kind, watched))) as database:
            schema.upgrade(database)
            steps = random_steps(rng, names)
            endings.append(play(database, exposure, watched, steps, rng, verdict))
        if endings[-1] != endings[0] or not is_right(endings[-1], verdict):
            print(f"seed {seed}: {steps}\n  {endings[-1]}\n  {endings[0]}")
    return sum(each != endings[0] or not is_right(each, verdict) for each in endings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=25, help="for each set of files")
    parser.add_argument("--database", nargs="+", choices=KINDS, default=KINDS)
    options = parser.parse_args()
    for kind in options.database:
        for name, case in CASES.items():
            with tempfile.TemporaryDirectory() as scratch:
                wrong = run_case(Path(scratch), kind, case, options.orders)
            print(f"{kind}, {name}: {wrong} of {options.orders} orders end otherwise", flush=True)


if __name__ == "__main__":
    main()
