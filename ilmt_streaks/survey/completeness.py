"""What the injected tracks say of the share that the detector finds."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import betaincinv

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import Records

MIN_TRACKS = 20  # with fewer, the limit is uncertain by a third
TAILS = (0.025, 0.975)  # of a 95% interval
_SNR_BINS_PER_OCTAVE = 2  # completeness rises from none to all within an octave
_ANGLE_EDGES_DEG = (0, 5, 30, 60, 85, 95, 120, 150, 175, 180)  # narrow along rows and columns
_DEFOCUS_EDGES = (0, 0.5, 1, 2, 4)  # one bin for each width that is injected


def half_limit_snr(outcomes: Records) -> float | None:
    """Where the best rising curve passes 50%; None if the tracks are too few or all on one side."""
    if len(outcomes) < MIN_TRACKS:
        return None
    order = np.argsort(outcomes["snr"])
    fit = isotonic_regression(np.isfinite(outcomes["found_snr"][order]))
    starts = fit.blocks[:-1]
    shares, log_snrs = fit.x[starts], np.log(outcomes["snr"][order])
    if not shares[0] < 0.5 < shares[-1]:
        return None
    # Each step stands at its tracks' mean, but the floor and the ceiling at their inner ends.
    places = np.add.reduceat(log_snrs, starts) / np.diff(fit.blocks)
    places[0], places[-1] = log_snrs[starts[1] - 1], log_snrs[starts[-1]]
    return round(math.exp(np.interp(0.5, shares, places)), 1)


def magnitude_at(outcomes: Records, snr: float | None) -> float | None:
    """Of the median object at the assumed height whose track has this S/N."""
    known = outcomes[np.isfinite(outcomes["magnitude"])]
    if snr is None or not len(known):
        return None
    return float(np.median(known["magnitude"] + 2.5 * np.log10(known["snr"] / snr)))


def describe_limit(outcomes: Records) -> dict[str, Any]:
    limit_snr = half_limit_snr(outcomes)
    return {
        "injected": len(outcomes),
        "found": int(np.isfinite(outcomes["found_snr"]).sum()),
        "half_limit_snr": limit_snr,
        "half_limit_magnitude": magnitude_at(outcomes, limit_snr),
    }


def describe_completeness(outcomes: Records) -> dict[str, Any]:
    limit = describe_limit(outcomes)
    bright = outcomes[outcomes["snr"] >= (limit["half_limit_snr"] or 0)]
    return limit | {
        "by_snr": _shares(outcomes, "snr", octave_edges(outcomes["snr"], _SNR_BINS_PER_OCTAVE)),
        "by_angle_deg": _shares(bright, "angle_deg", np.array(_ANGLE_EDGES_DEG, float)),
        "by_defocus_fwhm": _shares(bright, "defocus_fwhm", np.array(_DEFOCUS_EDGES, float)),
    }


def octave_edges(values: Floats, bins_per_octave: int) -> Floats:
    """Edges that hold all the values, on a grid that every report shares."""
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


def share(part: int, whole: int) -> dict[str, float]:
    """With its exact (Clopper-Pearson) 95% interval."""
    return {
        "value": part / whole,
        "low": float(betaincinv(part, whole - part + 1, TAILS[0])) if part else 0.0,
        "high": float(betaincinv(part + 1, whole - part, TAILS[1])) if part < whole else 1.0,
    }
