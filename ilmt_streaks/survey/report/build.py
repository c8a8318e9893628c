"""The statistics of a range of nights, as data that is ready for JSON."""

import math
from collections.abc import Collection
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection

from ilmt_streaks.detection.results import NO_STARS
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.queue.results import software_version
from ilmt_streaks.store.read import census
from ilmt_streaks.store.read.census import FrameTotals, Nights, Records
from ilmt_streaks.store.read.queries import plain
from ilmt_streaks.survey import nights
from ilmt_streaks.survey.completeness import (
    describe_completeness,
    magnitude_at,
    measure_crossing_ratio,
)
from ilmt_streaks.survey.correction import InjectedTracks
from ilmt_streaks.survey.coverage import Coverage, site_keys
from ilmt_streaks.survey.limit import POOLED_NIGHTS, pooled_limit
from ilmt_streaks.survey.passes import describe_passes
from ilmt_streaks.survey.photometry import CLEAR_WITHIN_NIGHTS, Depths, describe_photometry
from ilmt_streaks.survey.population.describe import describe_population
from ilmt_streaks.survey.rates import describe_rates
from ilmt_streaks.survey.report import headline
from ilmt_streaks.survey.report.distributions import describe_distributions, describe_orbits
from ilmt_streaks.survey.report.methods import METHODS
from ilmt_streaks.survey.report.provenance import describe_provenance
from ilmt_streaks.survey.settings import SurveySettings
from ilmt_streaks.survey.sunlight import Sunlight
from ilmt_streaks.survey.tally import Tally

Report = dict[str, Any]


def build_report(
    connection: Connection,
    first: date | None,
    last: date | None,
    settings: PipelineSettings,
    survey: SurveySettings,
) -> Report:
    """Return the report of the nights from `first` to `last`, which are both included.

    Where one is None, the range is open at that end. docs/statistics.md describes the keys.
    """
    span = Nights(first or date.min, last or date.max)
    totals = census.frame_totals(connection, span)
    earliest, latest = census.dated_range(connection, span)
    searches = census.read_searches(connection, span, NO_STARS)
    coverage = Coverage.of(searches)
    tally = Tally.of(census.read_detections(connection, searches["id"]), coverage)
    orbits, meteors = _samples(connection, coverage)
    days = coverage.frames["night"]
    period = (days.min(), days.max()) if days.size else (0, 0)
    limit = pooled_limit(orbits[-1].outcomes, *period)
    ratio = measure_crossing_ratio(orbits[-1].outcomes, limit, *period)
    limit_snr = survey.limit_snr or (limit.snr if limit else None)
    observed = nights.observed_nights(connection, coverage)
    false = nights.total_false(observed, limit_snr or 0)
    depths = Depths.of(
        coverage, census.read_zero_points(connection, _around(coverage, CLEAR_WITHIN_NIGHTS))
    )
    log = nights.night_rows(totals, coverage, tally.passages, orbits[-1].outcomes, ratio)
    unknown, by_night = depths.medians(slice(0)), depths.by_night()
    sunlight = Sunlight.of(coverage)
    rates = {
        "limit_snr": limit_snr,
        "limit_magnitude": magnitude_at(orbits[0].outcomes, limit_snr),
        "expected_false": false if limit_snr else None,
        **describe_rates(tally.covered("orbital"), coverage, orbits, limit_snr, false),
        "meteors": describe_rates(tally.covered("meteor"), coverage, meteors, limit_snr, false),
    }
    typical = [night.typical for night in observed]
    report = {
        "station": survey.station,
        "from": plain(first or earliest),
        "to": plain(last or latest),
        "created_utc": plain(utc_now()),
        "software_version": software_version(),
        "frames": _frame_counts(totals.values(), searches, coverage),
        "coverage": coverage.totals() | {"sunlit": _sunlit(sunlight, coverage, survey)},
        "counts": tally.counts() | {"expected_false": nights.total_false(observed)},
        "completeness": describe_completeness(orbits[0].outcomes, meteors[0].outcomes, limit, ratio)
        | {"sampled_share": orbits[0].sampled_share},
        "rates": rates,
        "population": describe_population(tally, coverage, sunlight, typical, rates, settings),
        "orbits": describe_orbits(tally),
        "distributions": describe_distributions(tally, coverage),
        "photometry": describe_photometry(depths, tally),
        "passes": describe_passes(connection, coverage, settings, survey.max_predicted_frames),
        "nights": [row | by_night.get(row["night"], unknown) for row in log],
        "methods": METHODS,
        "provenance": describe_provenance(connection, span, (earliest, latest), settings, survey),
    }
    return {"caveats": headline.caveats(report), "findings": headline.findings(report)} | report


def _sunlit(sunlight: Sunlight, coverage: Coverage, survey: SurveySettings) -> list[dict[str, Any]]:
    """Return the sunlit hours of each height. They are None if no frame has a site."""
    known = sunlight.shadow_km.size or not len(coverage.frames)
    return [
        {"height_km": each, "hours": float(sunlight.hours(each)) if known else None}
        for each in survey.heights_km
    ]


def _samples(
    connection: Connection, coverage: Coverage
) -> tuple[list[InjectedTracks], list[InjectedTracks]]:
    """Return the samples of injected orbits, and those of injected meteors.

    The first of each is of these nights. If it is too small, a second takes in their neighbours.
    """
    orbits, meteors = ([each] for each in _injected(connection, coverage))
    own = pooled_limit(orbits[0].outcomes, -math.inf, math.inf)
    if len(coverage.frames) and not (own and own.is_good):
        searches = census.read_searches(connection, _around(coverage, POOLED_NIGHTS[-1]), NO_STARS)
        same_site = np.isin(site_keys(searches), site_keys(coverage.frames))
        more_orbits, more_meteors = _injected(connection, Coverage.of(searches[same_site]))
        return [*orbits, more_orbits], [*meteors, more_meteors]
    return orbits, meteors


def _around(coverage: Coverage, reach: int) -> Nights:
    """Return the nights of the coverage, with `reach` more on each side."""
    days = coverage.frames["night"] if len(coverage.frames) else np.zeros(1)
    return Nights(*map(census.night_from_days, (days.min() - reach, days.max() + reach)))


def _injected(connection: Connection, coverage: Coverage) -> list[InjectedTracks]:
    outcomes = census.read_outcomes(connection, coverage.frames["id"])
    return [InjectedTracks.of(outcomes[outcomes["meteor"] == each], coverage) for each in (0, 1)]


def _frame_counts(
    totals: Collection[FrameTotals], searches: Records, coverage: Coverage
) -> dict[str, int]:
    """Return the number of frames, and of those in each class. Every frame is in one class."""
    total, failed, skipped = np.sum([(0, 0, 0), *totals], axis=0).tolist()
    clouded, repeated = int(searches["clouded"].sum()), int(np.sum(coverage.repeats()))
    return {
        "total": total,
        "clear": len(coverage.frames) - repeated,
        "clouded": clouded,
        "untimed": len(searches) - clouded - len(coverage.frames),
        "repeated": repeated,
        "failed": failed,
        "skipped": skipped,
        "waiting": max(total - failed - skipped - len(searches), 0),
    }
