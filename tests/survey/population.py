"""Surveys of a known population, which runs far below the detector's limit."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ilmt_streaks.pipeline.derive.kind import DECISIVE_ODDS
from ilmt_streaks.survey.injection import THRESHOLD_RATIOS
from ilmt_streaks.survey.settings import SurveySettings
from tests.survey import archive

FAINTEST_SNR = 3.0
SURE = DECISIVE_ODDS / (1 + DECISIVE_ODDS)


@dataclass(frozen=True)
class Population:
    """Tracks an hour above S/N 10, and the power by which their number falls with S/N."""

    per_hour: float
    slope: float
    meteors_each: float = 0
    """For each piece of debris above S/N 10."""

    @property
    def meteors(self):
        """Faint ones are commoner than faint debris."""
        return Population(self.per_hour * self.meteors_each, self.slope + 0.3)

    def rate_above(self, snr):
        return self.per_hour * (snr / 10) ** -self.slope

    def draw(self, rng, hours):
        count = rng.poisson(self.rate_above(FAINTEST_SNR) * hours)
        return FAINTEST_SNR * (1 + rng.pareto(self.slope, count))


def store_survey(connection, night, frames, population, respond, threshold_snr, rng):
    """`respond(snrs, tile_numbers, kind)` is the detector.

    It gives each track's measured S/N, or NaN for a miss; and its `meteor_probability`.
    """
    tiles = archive.add_night(connection, night, frames, threshold_snr=threshold_snr)
    for kind, objects in (("orbital", population), ("meteor", population.meteors)):
        snrs = objects.draw(rng, frames * archive.TILE_S / 3600)
        places = rng.integers(frames, size=len(snrs))
        found = zip(places, *respond(snrs, places, kind), strict=True)
        rows = [(tiles[i], _fields(snr, chance)) for i, snr, chance in found if snr > 0]
        archive.add_detections(connection, rows)
    survey, outcomes = SurveySettings(), {}
    kinds = ["orbital"] * survey.injected_tracks
    if population.meteors_each:
        kinds[::4] = ["meteor"] * len(kinds[::4])
    for place in range(0, frames, survey.inject_every):
        snrs = threshold_snr * np.exp(
            rng.uniform(*np.log(THRESHOLD_RATIOS), survey.injected_tracks)
        )
        places = np.full(len(snrs), place)
        by_kind = {kind: respond(snrs, places, kind)[0].tolist() for kind in sorted(set(kinds))}
        measured = [by_kind[kind][i] for i, kind in enumerate(kinds)]
        measured = [snr if snr > 0 else None for snr in measured]
        outcomes[tiles[place][0]] = list(zip(snrs.tolist(), measured, strict=True))
    archive.add_injections(connection, outcomes, kinds)


def _fields(snr, chance):
    kind = "meteor" if chance >= SURE else "orbital" if chance <= 1 - SURE else "unknown"
    return {"snr": float(snr), "kind": kind, "meteor_probability": float(chance)}


def run_surveys(database, count, frames, population, respond, threshold_snr, rng):
    """Each survey is a night, too far from the others to be pooled. Returns each one's `rates`."""
    results = []
    for number in range(count):
        night = archive.NIGHT + timedelta(days=40 * number)
        with database.write() as connection:
            store_survey(connection, night, frames, population, respond, threshold_snr, rng)
        results.append(archive.report_of(database, night, night, heights_km=())["rates"])
    return results


def score(results, population, which, *, meteors=False):
    """The share of the intervals that hold the truth, and the mean rate over the true one."""
    held, ratios = [], []
    for rates in results:
        truth = (population.meteors if meteors else population).rate_above(rates["limit_snr"])
        rate = (rates["meteors"] if meteors else rates)[which]["per_hour"]
        held.append(rate["low"] <= truth <= rate["high"])
        ratios.append(rate["value"] / truth)
    return float(np.mean(held)), float(np.mean(ratios))
