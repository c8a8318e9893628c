"""The population and the heights, against seasons that SGP4 draws from a real catalogue.

ILMT_STREAKS_SAMPLES=FOLDER python -m tests.benchmarks.population [--seasons 20] [--keep FOLDER]

Each season is at another longitude and has other weather. In all but the first case, the objects
with odd numbers are hidden from the product; in the last two, the low ones of those are moved,
and half as many seasons are drawn.
"""

import argparse
import math
import os
import pickle
import tempfile
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import numpy as np

from ilmt_streaks.sky.catalogue_file import read_catalogue
from ilmt_streaks.store.db import schema
from ilmt_streaks.store.db.database import Database
from tests.survey import season
from tests.survey.archive import report_of
from tests.survey.stored_season import identified, store_season, true_count, true_values

# Each case names the part that joins the objects with even numbers.
CASES = {"all known": "odd", "hidden": "hidden", "hidden, higher": "x1.5", "hidden, lower": "x0.75"}
LIFTS = {"x1.5": 1.5, "x0.75": 0.75}


def longitudes_deg(seasons):
    return np.linspace(-170, 170, 20)[:seasons]


def draw(part, options):
    """Return the truth of a part of the catalogue, and each season's passes and stored fields."""
    kept = options.keep and options.keep / f"{part}-{options.seasons}-{options.catalogue}.pickle"
    if kept and kept.exists():
        return pickle.loads(kept.read_bytes())
    if part == "hidden":
        truth, seasons = draw("odd", options)
        seasons = [[(x, identified(x, catalogued=False)) for x, _ in each] for each in seasons]
    else:
        truth, seasons = propagate(part, options)
    if kept:
        kept.write_bytes(pickle.dumps((truth, seasons)))
    return truth, seasons


def propagate(part, options):
    rng = np.random.default_rng(0)
    path = Path(os.environ["ILMT_STREAKS_SAMPLES"]) / "orbits" / options.catalogue
    objects = season.read_objects(read_catalogue(path).records, rng)
    objects = [each for each in objects if each.number % 2 == (part != "even")]
    sites = longitudes_deg(options.seasons)
    if part in LIFTS:
        objects = [each.lifted(LIFTS[part]) for each in objects]
        sites = sites[: math.ceil(len(sites) / 2)]
    seasons = [[] for _ in sites]
    for thing in objects:
        for index, each in season.passes_of(thing, sites, rng):
            seasons[index].append((each, identified(each, catalogued=part not in LIFTS)))
    return true_values(objects, rng), seasons


def population_of(longitude_deg, passages, rng):
    with tempfile.TemporaryDirectory() as folder, closing(Database(f"{folder}/a.sqlite")) as store:
        schema.upgrade(store)
        with store.write() as connection:
            store_season(connection, longitude_deg, passages, rng)
        return report_of(store, None, None)["population"]


def score(case, known, other):
    """Print, for each figure, its mean over the truth and how often its interval held."""
    results = defaultdict(list)
    for index, longitude_deg in enumerate(longitudes_deg(len(known[1]))[: len(other[1])]):
        passages = [found for part in (known, other) for _, found in part[1][index]]
        population = population_of(float(longitude_deg), passages, np.random.default_rng(index))
        truths = {"objects": (known[0], other[0])}
        if CASES[case] != "odd":
            truths["uncatalogued"] = (other[0],)
        for group, parts in truths.items():
            total = sum(len(each["by_size"]) for each in parts)
            results[group, "all"].append((population[group], total))
            for name in known[0]:
                for row in population[name]:
                    count = sum(true_count(each[name], row) for each in parts)
                    results[group, f"{name} to {row['to']:g}"].append((row[group], count))
    print(f"\n{case}: {population['passages']:.0f} passages in the last season")
    held_in_bins = []
    for (group, name), pairs in sorted(results.items(), key=lambda item: item[0][0]):
        if given := [(each, truth) for each, truth in pairs if each]:
            ratios = [each["value"] / max(truth, 1) for each, truth in given]
            held = [each["low"] <= truth <= each["high"] for each, truth in given]
            width = np.mean([each["high"] / each["low"] for each, _ in given])
            held_in_bins += held if name != "all" else []
            print(
                f"{group:13}{name:24} truth {given[0][1]:6.0f}  ratio {np.mean(ratios):.2f}"
                f" ({min(ratios):.2f} to {max(ratios):.2f})  held {sum(held)} of {len(held)}"
                f"  high / low {width:.2f}"
            )
    print(f"all bins: held {np.mean(held_in_bins):.1%} of {len(held_in_bins)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, choices=range(1, 21), default=20)
    parser.add_argument("--catalogue", default="catalogue_2022-01-22.3le")
    parser.add_argument("--cases", nargs="*", choices=list(CASES), default=list(CASES))
    parser.add_argument("--keep", type=Path, help="a folder that keeps the passes for later runs")
    options = parser.parse_args()
    known = draw("even", options)
    for case in options.cases:
        other = draw(CASES[case], options)
        score(case, known, other)
        if CASES[case] != "odd":
            pairs = [each for passes in other[1] for each in passes]
            shares = season.shares_held(*zip(*pairs, strict=True))
            listed = ", ".join(f"{name} {share:.1%}" for name, share in shares.items())
            print(f"intervals of {len(pairs)} hidden passes held: {listed}", flush=True)


if __name__ == "__main__":
    main()
