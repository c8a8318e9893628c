"""The orbits that an unidentified track may have had, given all that is known of it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.traffic import SPEED_RATIOS, traffic
from ilmt_streaks.sky.heights.view import HEIGHTS_KM, Orbits, TrackView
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
    range_km: float | None = None
    """The range that best fits the track's width."""
    nearest_km: float | None = None
    """This and the next are the 95% interval of that range."""
    farthest_km: float | None = None


class OrbitOdds:
    """The odds of every orbit that could draw a track: the usual traffic, by shadow and clues."""

    def __init__(self, view: TrackView, clues: Clues) -> None:
        self._view, self._motion = view, view.motion(HEIGHTS_KM, SPEED_RATIOS)
        usual = traffic(view, self._motion)
        by_height = _light(view, clues) * _width_likelihood(view.range_km(HEIGHTS_KM), clues)
        odds = usual * by_height[:, None]
        if clues.rate_deg_s:
            odds *= _rate_likelihood(self._motion.rate_deg_s, clues.rate_deg_s)
        self._odds = odds.swapaxes(0, 1) / odds.sum()  # in order of height
        self.usual: Floats = usual.sum(axis=(0, 2))
        """The traffic at each of `HEIGHTS_KM`, before the shadow and the clues."""
        self.by_height: Floats = self._odds.sum(axis=(1, 2))
        """The probability of each of `HEIGHTS_KM`."""

    def at(self, shares: Floats) -> Orbits:
        """Return the orbits below which these shares of the probability lie, in order of height."""
        below = np.cumsum(self._odds)
        index = np.searchsorted(below, np.minimum(shares, below[-1]))
        height, sense, speed = np.unravel_index(index, self._odds.shape)
        return Orbits(
            height_km=HEIGHTS_KM[height],
            range_km=self._view.range_km(HEIGHTS_KM[height]),
            rate_deg_s=self._motion.rate_deg_s[sense, height, speed],
            inclination_deg=self._motion.inclination_deg[sense, height, speed],
            heading=self._view.headings[sense],
        )


def _sunlit_share(view: TrackView) -> Floats:
    """Return the chance that each of `HEIGHTS_KM` on the line of sight is in sunlight."""
    clearance_km = earth.shadow_clearance_km(view.position_km(HEIGHTS_KM), view.sun)
    return np.asarray(expit(clearance_km / (_PENUMBRA_KM + _PENUMBRA_RAD * HEIGHTS_KM)))


def _light(view: TrackView, clues: Clues) -> Floats:
    return _sunlit_share(view) + (_SHADOW_ODDS_WITH_RATE if clues.rate_deg_s else _SHADOW_ODDS)


def _width_likelihood(range_km: Floats, clues: Clues) -> Floats:
    """Return the likelihood of each range. A track widens as the square of 1 / range."""
    if not clues.nearest_km:
        return np.ones_like(range_km)
    widening, widest = range_km**-2, clues.nearest_km**-2
    if clues.range_km and clues.farthest_km:
        best, narrowest = clues.range_km**-2, clues.farthest_km**-2
        reach = np.where(widening > best, widest - best, best - narrowest)
        off = (widening - best) / np.maximum(reach, best / 100)
    else:  # The interval reaches zero, so the best fit lay in its narrower half.
        off = np.maximum(2 * widening / widest - 1, 0)
    return np.asarray(np.exp(-0.5 * (INTERVAL_SIGMAS * off) ** 2) + _WRONG_WIDTH_ODDS)


def _rate_likelihood(rate_deg_s: Floats, measured: Measured) -> Floats:
    """Return the likelihood of each rate. What was measured is the time that a crossing took."""
    err = math.hypot(measured.err / measured.value, _RATE_BLUR)
    chi2 = ((measured.value / np.maximum(rate_deg_s, 1e-9) - 1) / err) ** 2
    return np.asarray(np.exp(-0.5 * (chi2 - chi2.min())))
