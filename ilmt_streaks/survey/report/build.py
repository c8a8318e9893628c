"""The statistics of a range of nights, as data that is ready for JSON."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection

from ilmt_streaks.detection.detector import NO_STARS
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.columns import utc_now
from ilmt_streaks.store.queue.results import home_longitude_deg, software_version
from ilmt_streaks.store.read import census
from ilmt_streaks.store.read.census import Nights, Records
from ilmt_streaks.store.read.queries import plain
from ilmt_streaks.survey import completeness, nights, rates
from ilmt_streaks.survey.correction import InjectedTracks, measure_efficiency
from ilmt_streaks.survey.coverage import Coverage
from ilmt_streaks.survey.nights import ObservedNight
from ilmt_streaks.survey.report.distributions import describe_distributions
from ilmt_streaks.survey.report.methods import METHODS
from ilmt_streaks.survey.report.unseen import describe_passes
from ilmt_streaks.survey.settings import SurveySettings
from ilmt_streaks.survey.tally import Tally

Report = dict[str, Any]


def build_report(
    connection: Connection,
    first: date | None,
    last: date | None,
    settings: PipelineSettings,
    survey: SurveySettings,
) -> Report:
    """Both nights are included; without one, the range is open at that end."""
    span = Nights(first or date.min, last or date.max)
    totals = census.frame_totals(connection, span)
    earliest, latest = census.dated_range(connection, span)
    searches = census.read_searches(connection, span, NO_STARS)
    coverage = Coverage.of(searches)
    tally = Tally.of(census.read_detections(connection, searches["id"]), coverage)
    injected = InjectedTracks.of(census.read_outcomes(connection, searches["id"]), coverage)
    by_night = nights.observed_nights(connection, coverage)
    observed = list(by_night.values())
    return {
        "station": survey.station,
        "from": plain(first or earliest),
        "to": plain(last or latest),
        "created_utc": plain(utc_now()),
        "software_version": software_version(),
        "frames": _frame_counts(totals.values(), searches, coverage),
        "coverage": coverage.totals()
        | {"sunlit": nights.total_sunlit(observed, survey.heights_km)},
        "counts": tally.counts() | {"expected_false": nights.total_false(observed)},
        "completeness": completeness.describe_completeness(injected.outcomes)
        | {"sampled_share": injected.sampled_share},
        "rates": _rates(coverage, tally, injected, observed, survey),
        "distributions": describe_distributions(tally, coverage, _longitude(observed, settings)),
        "passes": describe_passes(connection, coverage, settings, survey.max_predicted_frames),
        "nights": nights.night_rows(totals, by_night, tally.passages, injected),
        "methods": METHODS,
    }


def _frame_counts(
    totals: Collection[tuple[int, int]], searches: Records, coverage: Coverage
) -> dict[str, int]:
    """Each frame is in one of the classes after `total`."""
    total, failed = sum(each[0] for each in totals), sum(each[1] for each in totals)
    clouded, repeated = int(searches["clouded"].sum()), int(np.sum(coverage.repeats()))
    return {
        "total": total,
        "clear": len(coverage.frames) - repeated,
        "clouded": clouded,
        "untimed": len(searches) - clouded - len(coverage.frames),
        "repeated": repeated,
        "failed": failed,
        "waiting": max(total - failed - len(searches), 0),
    }


def _rates(
    coverage: Coverage,
    tally: Tally,
    injected: InjectedTracks,
    observed: Sequence[ObservedNight],
    survey: SurveySettings,
) -> dict[str, Any]:
    limit_snr = survey.limit_snr or completeness.half_limit_snr(injected.outcomes)
    result = {
        "limit_snr": limit_snr,
        "limit_magnitude": completeness.magnitude_at(injected.outcomes, limit_snr),
        "all": rates.raw_rates(coverage, tally.per_frame(coverage)),
        **dict.fromkeys(["raw", "corrected", "efficiency", "expected_false"]),
    }
    if limit_snr is None:
        return result
    per_frame, false = tally.per_frame(coverage, limit_snr), nights.total_false(observed, limit_snr)
    result |= {"raw": rates.raw_rates(coverage, per_frame), "expected_false": false}
    if efficiency := measure_efficiency(injected, tally.covered["snr"], limit_snr):
        result["corrected"] = rates.corrected_rates(coverage, per_frame, efficiency, false)
        result["efficiency"] = asdict(efficiency)
    return result


def _longitude(observed: Sequence[ObservedNight], settings: PipelineSettings) -> float:
    stated = (night.typical.longitude_deg for night in observed)
    return next((each for each in stated if each is not None), home_longitude_deg(settings))
