"""The limiting magnitudes, against objects of known magnitude that are found and missed.

python -m tests.benchmarks.limits [--size 1024] [--frames 40]

Objects at 800 km cross simulated frames from side to side. The magnitude at which half are found is
set against the frames' `limiting_magnitude`, and against the report's 50% limit, which comes from
the tracks that the product itself injects into other frames.
"""

import argparse
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy.special import expit, softmax
from sqlalchemy import insert

from ilmt_streaks.pipeline.derive.brightness import HALF_FOUND_THRESHOLDS
from ilmt_streaks.store.db import schema, tables
from ilmt_streaks.store.db.database import Database
from ilmt_streaks.store.queue.records import Baseline
from ilmt_streaks.survey.injection import inject_frame
from ilmt_streaks.survey.settings import SurveySettings
from tests.store.records import store_result
from tests.survey.archive import report_of
from tests.survey.crossing_objects import SETTINGS, search_with_objects

INJECTIONS_PER_FRAME = 8


def half_found(magnitudes, found):
    """Return the magnitude at which a fitted logistic curve passes one half, and its error."""
    limits = np.linspace(magnitudes.min(), magnitudes.max(), 200)
    widths = np.geomspace(0.03, 0.4, 12)[:, None, None]
    chance = np.clip(expit((limits[:, None] - magnitudes) / widths), 0.01, 0.98)
    posterior = softmax(np.log(np.where(found, chance, 1 - chance)).sum(axis=2)).sum(axis=0)
    mean = posterior @ limits
    return mean, np.sqrt(posterior @ (limits - mean) ** 2)


def reported(folder, options):
    """Return the report on some empty frames, and on the tracks injected into them."""
    with closing(Database(str(folder / "limits.sqlite"))) as database:
        schema.upgrade(database)
        for number in range(max(options.frames // INJECTIONS_PER_FRAME, 1)):
            path = folder / f"empty-{number}.fits"
            result, _ = search_with_objects(path, options.frames + number, options.size, [])
            measured = {x: getattr(result, x) for x in ("fwhm_px", "noise", "threshold_snr")}
            seeds = range(number * INJECTIONS_PER_FRAME, (number + 1) * INJECTIONS_PER_FRAME)
            baselines = [Baseline(**measured, seed=seed) for seed in seeds]
            runs = [inject_frame(path, SETTINGS, SurveySettings(), each) for each in baselines]
            search = {"search_id": number + 1}
            with database.write() as connection:
                store_result(connection, result)
                run = search | {"finished_utc": result.end_utc}
                connection.execute(insert(tables.injection_runs), run)
                rows = [vars(each) | search for outcomes in runs for each in outcomes]
                connection.execute(insert(tables.injections), rows)
        return report_of(database, None, None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=1024)
    parser.add_argument("--frames", type=int, default=40)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        report = reported(Path(name), options)
        stated = report["photometry"]["limiting_magnitude"]
        magnitudes = stated + np.random.default_rng(0).uniform(-0.6, 0.6, (options.frames, 3))
        searches = [
            search_with_objects(Path(name) / f"{seed}.fits", seed, options.size, each)
            for seed, each in enumerate(magnitudes)
        ]
    found = np.ravel([each for _, each in searches])
    half, err = half_found(magnitudes.ravel(), found)
    print(f"{found.sum()} of {found.size} objects found; half at {half:.2f} +- {err:.2f} mag")
    stated = np.median([result.limiting_magnitude for result, _ in searches])
    print(f"the frames' limiting_magnitude: {stated:.2f}, which is {stated - half:+.2f}")
    needed = HALF_FOUND_THRESHOLDS * 10 ** (0.4 * (stated - half))
    print(f"HALF_FOUND_THRESHOLDS is {HALF_FOUND_THRESHOLDS}, and these objects give {needed:.2f}")
    limit = report["completeness"]
    magnitude = limit["half_limit_magnitude"]
    print(f"the report's 50% limit: {magnitude:.2f}, which is {magnitude - half:+.2f}", end="; ")
    print("S/N {half_limit_snr} ({half_limit_snr_low} to {half_limit_snr_high})".format_map(limit))


if __name__ == "__main__":
    main()
