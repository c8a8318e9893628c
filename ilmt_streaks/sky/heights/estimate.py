"""The orbits that an unidentified track may have had, given all that is known of it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.traffic import SPEED_RATIOS, traffic
from ilmt_streaks.sky.heights.view import HEIGHTS_KM, TrackView
from ilmt_streaks.sky.timing import Measured

INTERVAL_SIGMAS = 1.96  # each way, for a 95% interval
_RATE_BLUR = 0.015  # the steps in height and speed, which a rate's error must bridge
_PENUMBRA_KM = 15.0  # the air blurs the shadow's edge by some four times this
_PENUMBRA_RAD = 0.001  # and so do the Sun's disc and the minute by which the time may be off
_SHADOW_ODDS = 1e-5  # that a track comes from the shadow all the same, as when a clock is wrong
_SHADOW_ODDS_WITH_RATE = 0.05  # a measured rate outweighs a clock
_WRONG_WIDTH_ODDS = 0.003  # that a large object, a pair or a shaken telescope made the width


@dataclass(frozen=True, kw_only=True)
class Clues:
    """What a track itself says of its height. Each is None where it says nothing."""

    rate_deg_s: Measured | None = None
    nearest_km: float | None = None
    """With the next, the 95% interval of the range from the track's width."""
    farthest_km: float | None = None


@dataclass(frozen=True, kw_only=True)
class Orbits:
    """Equally likely orbits of one object, as they crossed the field."""

    height_km: Floats
    range_km: Floats
    rate_deg_s: Floats
    inclination_deg: Floats
    heading: Floats
    """The unit vector of each orbit's motion against the stars, with shape (orbits, 3)."""


def likely_orbits(view: TrackView, clues: Clues, count: int, offset: float = 0.5) -> Orbits:
    """Return `count` orbits that sample the usual traffic, weighted by the shadow and the clues.

    They lie at even steps of probability. `offset`, from 0 to 1, places the first within its step.
    """
    motion = view.motion(HEIGHTS_KM, SPEED_RATIOS)
    range_km = view.range_km(HEIGHTS_KM)
    by_height = _light(view, clues) * _width_likelihood(range_km, clues)
    weights = traffic(view, motion) * by_height[:, None]
    if clues.rate_deg_s:
        weights *= _rate_likelihood(motion.rate_deg_s, clues.rate_deg_s)
    below = np.cumsum(weights)
    steps = (np.arange(count) + offset) / count
    chosen = np.unravel_index(np.searchsorted(below, steps * below[-1]), weights.shape)
    sense, height, _ = chosen
    return Orbits(
        height_km=HEIGHTS_KM[height],
        range_km=range_km[height],
        rate_deg_s=motion.rate_deg_s[chosen],
        inclination_deg=motion.inclination_deg[chosen],
        heading=view.headings[sense],
    )


def sunlit_share(view: TrackView) -> Floats:
    """Return the chance that each of `HEIGHTS_KM` on the line of sight is in sunlight."""
    clearance_km = earth.shadow_clearance_km(view.position_km(HEIGHTS_KM), view.sun)
    return np.asarray(expit(clearance_km / (_PENUMBRA_KM + _PENUMBRA_RAD * HEIGHTS_KM)))


def _light(view: TrackView, clues: Clues) -> Floats:
    return sunlit_share(view) + (_SHADOW_ODDS_WITH_RATE if clues.rate_deg_s else _SHADOW_ODDS)


def _width_likelihood(range_km: Floats, clues: Clues) -> Floats:
    """Return the likelihood of each range. A track widens as the square of 1 / range."""
    if not clues.nearest_km:
        return np.ones_like(range_km)
    widest = clues.nearest_km**-2
    narrowest = clues.farthest_km**-2 if clues.farthest_km else -widest
    middle, err = (widest + narrowest) / 2, (widest - narrowest) / 2 / INTERVAL_SIGMAS
    return np.asarray(np.exp(-0.5 * ((range_km**-2 - middle) / err) ** 2) + _WRONG_WIDTH_ODDS)


def _rate_likelihood(rate_deg_s: Floats, measured: Measured) -> Floats:
    """Return the likelihood of each rate. What was measured is the time that a crossing took."""
    err = math.hypot(measured.err / measured.value, _RATE_BLUR)
    chi2 = ((measured.value / np.maximum(rate_deg_s, 1e-9) - 1) / err) ** 2
    return np.asarray(np.exp(-0.5 * (chi2 - chi2.min())))
