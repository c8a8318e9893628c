"""What the injected tracks say of the share that the detector finds."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import betaincinv

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records
from ilmt_streaks.survey.limit import TAILS, Limit, pooled_limit

_CROSSING_SIDES = 0.8  # a track this long has nearly the threshold of a whole line
_SNR_BINS_PER_OCTAVE = 2  # completeness rises from none to all within an octave
_ANGLE_EDGES_DEG = (0, 5, 30, 60, 85, 95, 120, 150, 175, 180)  # narrow along rows and columns
_DEFOCUS_EDGES = (0, 0.5, 1, 2, 4, 8, 16)  # at the ILMT, meteors lie beyond 2


def magnitude_at(outcomes: Records, snr: float | None) -> float | None:
    """Return the magnitude at which a track as long as the field is wide has this S/N.

    It is the median over the injected tracks, for an object at the height of the limits.
    """
    known = outcomes[np.isfinite(outcomes["magnitude"] * outcomes["sides"])]
    if snr is None or not len(known):
        return None
    crossing_snr = known["snr"] / np.sqrt(known["sides"])
    return float(np.median(known["magnitude"] + 2.5 * np.log10(crossing_snr / snr)))


def measure_crossing_ratio(
    outcomes: Records, limit: Limit | None, first: float, last: float
) -> float:
    """Return the 50% limit of the tracks that cross the field, over that of all the tracks.

    Short tracks must pass a higher threshold. The ratio is 1 if too few long ones were injected.
    """
    crossing = pooled_limit(outcomes[outcomes["sides"] >= _CROSSING_SIDES], first, last)
    return crossing.snr / limit.snr if crossing and limit else 1.0


def describe_limit(outcomes: Records, limit: Limit | None, crossing_ratio: float) -> dict[str, Any]:
    """Return the counts of these tracks and the limit, which may rest on other nights' too."""
    return {
        "injected": len(outcomes),
        "found": int(np.isfinite(outcomes["found_snr"]).sum()),
        "half_limit_snr": limit and limit.snr,
        "half_limit_snr_low": limit and limit.low,
        "half_limit_snr_high": limit and limit.high,
        "half_limit_is_good": limit and limit.is_good,
        "half_limit_tracks": limit and limit.tracks,
        "half_limit_nights": limit and limit.nights,
        "half_limit_magnitude": magnitude_at(
            outcomes, limit.snr * crossing_ratio if limit else None
        ),
    }


def describe_completeness(
    orbits: Records, meteors: Records, limit: Limit | None, crossing_ratio: float
) -> dict[str, Any]:
    """Return the shares of the injected orbits that were found. Those by width include meteors."""
    least_snr = limit.snr if limit else 0
    bright, both = (each[each["snr"] >= least_snr] for each in (orbits, np.r_[orbits, meteors]))
    return describe_limit(orbits, limit, crossing_ratio) | {
        "injected_meteors": len(meteors),
        "by_snr": _shares(orbits, "snr", octave_edges(orbits["snr"], _SNR_BINS_PER_OCTAVE)),
        "by_angle_deg": _shares(bright, "angle_deg", np.array(_ANGLE_EDGES_DEG, float)),
        "by_defocus_fwhm": _shares(both, "defocus_fwhm", np.array(_DEFOCUS_EDGES, float)),
    }


def octave_edges(values: Floats, bins_per_octave: int) -> Floats:
    """Return the edges of bins that hold all the values, on a grid that every report shares."""
    steps = np.floor(np.log2(values[values > 0]) * bins_per_octave)
    grid = np.arange(steps.min(), steps.max() + 2) if steps.size else steps
    return np.asarray(2 ** (grid / bins_per_octave))


def _shares(outcomes: Records, field: str, edges: Floats) -> list[dict[str, Any]]:
    if not len(outcomes):
        return []
    tried = np.histogram(outcomes[field], edges)[0].tolist()
    found = np.histogram(outcomes[field][np.isfinite(outcomes["found_snr"])], edges)[0].tolist()
    return [
        {"from": start, "to": stop, "injected": n, "found": k, **share(k, n)}
        for (start, stop), n, k in zip(pairwise(edges.tolist()), tried, found, strict=True)
        if n
    ]


def share(part: float, whole: float) -> dict[str, float]:
    """Return a share with its exact (Clopper-Pearson) 95% interval."""
    return {
        "value": part / whole,
        "low": float(betaincinv(part, whole - part + 1, TAILS[0])) if part else 0.0,
        "high": float(betaincinv(part + 1, whole - part, TAILS[1])) if part < whole else 1.0,
    }
