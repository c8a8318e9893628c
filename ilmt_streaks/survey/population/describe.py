"""The population that a survey's passages stand for, as data that is ready for JSON."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ilmt_streaks.pipeline.derive.brightness import sun_magnitude
from ilmt_streaks.pipeline.geometry import site_of
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky import earth, photometry
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.view import REENTRY_KM
from ilmt_streaks.sky.settings import PhotometrySettings
from ilmt_streaks.store.read.census import Records
from ilmt_streaks.survey.correction import Efficiency
from ilmt_streaks.survey.coverage import Coverage
from ilmt_streaks.survey.population.bands import EDGES_KM
from ilmt_streaks.survey.population.crossings import Survey
from ilmt_streaks.survey.population.sample import MIN_PASSAGES, Chosen, Sample
from ilmt_streaks.survey.sunlight import Sunlight
from ilmt_streaks.survey.tally import Tally

Row = dict[str, Any]
_LIMIT_PHASE_DEG = 60.0  # at the zenith, when the Sun is 30 degrees down
_LEAST_LIT_SHARE = 0.02  # of the hours; below it, one passage would stand for a whole population
_INCLINATION_EDGES_DEG = np.arange(0.0, 181, 10)
_MAGNITUDE_EDGES = np.arange(-10.0, 31)
_SIZE_EDGES_M = np.outer(10.0 ** np.arange(-4, 4), [1, 2, 5]).ravel().round(4)
_BINS = ("by_height", "by_inclination", "by_magnitude", "by_size")


class _NoPopulationError(Exception):
    """The survey allows no estimate. The message says why, in words that follow "as"."""


def describe_population(
    tally: Tally,
    coverage: Coverage,
    sunlight: Sunlight,
    typical: Sequence[FrameResult],
    rates: Row,
    settings: PipelineSettings,
) -> Row:
    """Return the objects that the passages stand for, in all and in bins.

    `typical` holds one frame of each night, and `rates` is that section of the report. If there
    can be no estimate, `reason` says why, and the other keys are None or empty.
    """
    efficiency = Efficiency(**rates["efficiency"]) if rates["efficiency"] else None
    try:
        survey = _zenith_survey(typical, coverage, sunlight, rates["limit_snr"])
        sample = _sample(tally.passages[tally.frame_index >= 0], survey, efficiency)
    except _NoPopulationError as error:
        unknown = ("corrected", "passages", "objects", "catalogued", "uncatalogued", "reach")
        return {"reason": str(error)} | dict.fromkeys(unknown) | {name: [] for name in _BINS}
    drawn, latitude_deg = sample.drawn, abs(survey.site.latitude_deg)
    bands = Counter(frame.zero_point_band or frame.filter for frame in typical)
    [(band, _)] = bands.most_common(1)
    return {
        "reason": None,
        "corrected": efficiency is not None,
        **_objects(sample, drawn.objects > 0),
        "reach": {
            "lowest_km": survey.lowest_km,
            "inclination_min_deg": latitude_deg,
            "inclination_max_deg": 180 - latitude_deg,
        },
        "by_height": [
            row | _limits(row["to"], rates["limit_magnitude"], band, settings.photometry)
            for row in _by_height(sample, survey)
        ],
        "by_inclination": _binned(sample, drawn.inclination_deg, _INCLINATION_EDGES_DEG),
        "by_magnitude": _binned(sample, drawn.magnitude_1000km, _MAGNITUDE_EDGES),
        "by_size": _binned(sample, drawn.size_m, _SIZE_EDGES_M),
    }


def _zenith_survey(
    typical: Sequence[FrameResult], coverage: Coverage, sunlight: Sunlight, limit_snr: float | None
) -> Survey:
    totals = coverage.totals()
    if not totals["hours"]:
        raise _NoPopulationError("there are no clear hours")
    if len(totals["telescopes"]) > 1:
        raise _NoPopulationError("several telescopes are mixed")
    site, exposure_s = site_of(typical[0]), typical[0].exposure_s
    scanning = all(frame.row_period_s for frame in typical)
    if not (site and exposure_s and totals["width_deg"] and scanning):
        raise _NoPopulationError("the frames are not drift scans at the zenith")
    if 2 * sum(bool(frame.scan_doubt) for frame in typical) > len(typical):
        raise _NoPopulationError("the scan's clock and orientation are not confirmed")
    return Survey(
        site=site,
        width_rad=math.radians(totals["width_deg"]),
        length_rad=exposure_s * earth.SPIN_RAD_S * math.cos(math.radians(site.latitude_deg)),
        sunlight=sunlight,
        lowest_km=max(math.floor(sunlight.height_lit_for(_LEAST_LIT_SHARE)) + 1, REENTRY_KM),
        limit_snr=limit_snr,
    )


def _sample(passages: Records, survey: Survey, efficiency: Efficiency | None) -> Sample:
    apart_deg = np.hypot(*(passages[f"{x}1_deg"] - passages[f"{x}0_deg"] for x in ("ra", "dec")))
    usable = (passages["snr"] >= (survey.limit_snr or 0)) & (apart_deg > 0)
    if np.count_nonzero(usable & (passages["meteor_chance"] < 0.5)) >= MIN_PASSAGES:
        sample = Sample.of(passages[usable], survey, efficiency)
        if sample.passages(sample.drawn.objects > 0) >= MIN_PASSAGES:
            return sample
    raise _NoPopulationError(f"fewer than {MIN_PASSAGES} orbital passages count")


def _limits(
    height_km: float, limit_magnitude: float | None, band: str | None, settings: PhotometrySettings
) -> Row:
    """Return the faintest magnitude and the smallest size that count at a height.

    `limit_magnitude` is that of an object at `settings.limit_height_km`.
    """
    if limit_magnitude is None:
        return {"limit_magnitude": None, "limit_size_m": None}
    rate, usual = map(photometry.overhead_rate_deg_s, (height_km, settings.limit_height_km))
    magnitude = photometry.magnitude_at_rate(limit_magnitude, rate / usual)
    over_sun = photometry.magnitude_at_1000km(magnitude, height_km) - sun_magnitude(band, settings)
    size_m = photometry.sphere_diameter_m(over_sun, _LIMIT_PHASE_DEG, settings.albedo)
    return {"limit_magnitude": float(magnitude), "limit_size_m": float(size_m)}


def _objects(sample: Sample, chosen: Chosen) -> Row:
    objects = sample.drawn.objects
    return {
        "passages": round(sample.passages(chosen), 1),
        "objects": sample.total(objects, chosen),
        "catalogued": sample.total(objects, chosen & sample.catalogued),
        "uncatalogued": sample.total(objects, chosen & sample.uncatalogued),
    }


def _binned(sample: Sample, values: Floats, edges: Floats) -> list[Row]:
    """Return the bins from the first to the last in which a passage is expected."""
    counted = sample.drawn.objects > 0
    filled = np.flatnonzero(np.histogram(values[counted], edges)[0] >= len(values))
    edges = edges[filled[0] : filled[-1] + 2] if filled.size else edges[:0]
    return [
        {"from": start, "to": stop} | _objects(sample, (start <= values) & (values < stop))
        for start, stop in pairwise(edges.tolist())
    ]


def _by_height(sample: Sample, survey: Survey) -> list[Row]:
    drawn, rows = sample.drawn, []
    edges = [survey.lowest_km, *EDGES_KM[survey.lowest_km < EDGES_KM]]
    for low_km, high_km in pairwise(map(float, edges)):
        chosen = (low_km <= drawn.height_km) & (drawn.height_km < high_km)
        inner_km, outer_km = earth.RADIUS_KM + low_km, earth.RADIUS_KM + high_km
        volume_km3 = 4 / 3 * math.pi * (outer_km**3 - inner_km**3)
        width_deg = math.degrees(survey.width_rad)
        rows.append(
            {
                "from": low_km,
                "to": high_km,
                "sunlit_hours": float(survey.sunlight.hours(math.sqrt(low_km * high_km))),
                **_objects(sample, chosen),
                "per_hour": sample.total(drawn.per_hour, chosen),
                "per_deg_hour": sample.total(drawn.per_hour / width_deg, chosen),
                "density_per_km3": sample.total(drawn.objects / volume_km3, chosen),
                "flux_per_m2_year": sample.total(drawn.flux_km / (high_km - low_km), chosen),
            }
        )
    return rows
