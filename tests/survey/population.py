"""Surveys of a known population, which runs far below the detector's limit."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ilmt_streaks.survey.injection import THRESHOLD_RATIOS
from ilmt_streaks.survey.settings import SurveySettings
from tests.survey import archive

FAINTEST_SNR = 3.0


@dataclass(frozen=True)
class Population:
    """Tracks an hour above S/N 10, and the power by which their number falls with S/N."""

    per_hour: float
    slope: float

    def rate_above(self, snr):
        return self.per_hour * (snr / 10) ** -self.slope

    def draw(self, rng, hours):
        count = rng.poisson(self.rate_above(FAINTEST_SNR) * hours)
        return FAINTEST_SNR * (1 + rng.pareto(self.slope, count))


def store_survey(connection, night, frames, population, respond, threshold_snr, rng):
    """`respond(snrs, tile_numbers)` is the detector: each measured S/N, or NaN for a miss."""
    tiles = archive.add_night(connection, night, frames, threshold_snr=threshold_snr)
    snrs = population.draw(rng, frames * archive.TILE_S / 3600)
    places = rng.integers(frames, size=len(snrs))
    found = zip(places, respond(snrs, places).tolist(), strict=True)
    archive.add_detections(connection, [(tiles[i], {"snr": snr}) for i, snr in found if snr > 0])
    survey, outcomes = SurveySettings(), {}
    for place in range(0, frames, survey.inject_every):
        snrs = threshold_snr * np.exp(
            rng.uniform(*np.log(THRESHOLD_RATIOS), survey.injected_tracks)
        )
        measured = respond(snrs, np.full(len(snrs), place)).tolist()
        measured = [snr if snr > 0 else None for snr in measured]
        outcomes[tiles[place][0]] = list(zip(snrs.tolist(), measured, strict=True))
    archive.add_injections(connection, outcomes)


def run_surveys(database, count, frames, population, respond, threshold_snr, rng):
    """Each survey is a night of its own. Returns each one's `rates`, as its report has them."""
    results = []
    for number in range(count):
        night = archive.NIGHT + timedelta(days=number)
        with database.write() as connection:
            store_survey(connection, night, frames, population, respond, threshold_snr, rng)
        results.append(archive.report_of(database, night, night, heights_km=())["rates"])
    return results


def score(results, population, kind):
    """The share of the intervals that hold the truth, and the mean rate over the true one."""
    held, ratios = [], []
    for rates in results:
        truth, rate = population.rate_above(rates["limit_snr"]), rates[kind]["per_hour"]
        held.append(rate["low"] <= truth <= rate["high"])
        ratios.append(rate["value"] / truth)
    return float(np.mean(held)), float(np.mean(ratios))
