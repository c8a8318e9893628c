"""Meteor or orbit: the ranges at which each is seen, and what a track's width says of them."""

import math
from dataclasses import dataclass

import numpy as np

from ilmt_streaks.detection.defocus import DefocusFit
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.view import TrackView

LARGEST_M = 3.0  # a range's interval holds for objects up to this size: a rocket stage's width
LOWEST_ORBIT_KM = 250.0  # a lower one lasts only days
METEOR_HEIGHTS_KM = (70.0, 140.0)  # between which 95% of them shine
PAIR_SHARE = 0.02  # of the tracks from orbit; satellites fly close just after their launch
_INTERVAL_CHI2 = 3.84  # 95%, for one parameter
_PUPIL_ERROR = 0.06  # of its diameter, at 95%: vignetting, and an obstruction that is a guess
_ODD_SHARE = 1e-3  # of either kind, the tracks that have any width at all, for other causes
_LEAST_LIT_SHARE = 0.1  # clocks err, and the shadow's edge is blurred


@dataclass(frozen=True)
class _Prior:
    values: Floats
    weights: Floats

    @classmethod
    def log_normal(cls, median: float, scatter: float) -> "_Prior":
        steps = np.linspace(-4, 4, 41)
        weights = np.exp(-(steps**2) / 2)
        return cls(median * np.exp(scatter * steps), weights / weights.sum())


_METEOR_PRIOR_KM = _Prior.log_normal(100, 0.17)
# Four tracks in five come from low orbits.
_ORBIT_PRIOR_KM = _Prior(
    np.r_[np.geomspace(LOWEST_ORBIT_KM, 2000, 40), np.geomspace(2500, 36_000, 10)],
    np.full(50, 1 / 50),
)
# Most objects, and most meteors' glows, are far smaller than a mirror; one in 400 is over 12 m.
_SIZES_M = _Prior.log_normal(0.3, 1.3)
# Where the pointing is not known: telescopes keep within 60 degrees of the zenith.
_USUAL_ZENITH_COSINES = _Prior(np.array([1, 0.85, 0.7, 0.5]), np.array([0.4, 0.3, 0.2, 0.1]))


@dataclass(frozen=True, kw_only=True)
class Ranging:
    """What a track's width says. A range is None where there is none, or no bound."""

    log_odds: float
    """The base-10 logarithm of the profile's odds for a meteor against an orbit."""
    defocus_px: float | None = None
    range_km: float | None = None
    min_km: float | None = None
    max_km: float | None = None


def random_height_km(rng: np.random.Generator, *, meteor: bool) -> float:
    prior = _METEOR_PRIOR_KM if meteor else _ORBIT_PRIOR_KM
    return float(rng.choice(prior.values, p=prior.weights))


def range_from_width(
    fit: DefocusFit, aperture_m: float, km_px: float, zenith_cosine: float | None
) -> Ranging:
    """Return what a fitted profile says of the range. `km_px` is a range times its defocus.

    A close pair, or a width that neither kind explains, gives only a lower bound.
    """
    best = max(fit.single.max(), fit.pair)
    single, pair = np.exp(fit.single - best), PAIR_SHARE * math.exp(fit.pair - best)
    cosines = _USUAL_ZENITH_COSINES
    if zenith_cosine is not None:
        cosines = _Prior(np.array([zenith_cosine]), np.ones(1))

    def likelihood(heights: _Prior) -> float:
        range_km = _slant_range_km(heights.values[:, None], cosines.values)
        # An object of some size widens the track as a larger mirror would.
        defocus_px = km_px / range_km[..., None] * np.hypot(1, _SIZES_M.values / aperture_m)
        each = np.interp(defocus_px, fit.defocus_px, single, right=0)
        return float(each @ _SIZES_M.weights @ cosines.weights @ heights.weights)

    meteor, orbit = likelihood(_METEOR_PRIOR_KM), likelihood(_ORBIT_PRIOR_KM)
    odd = _ODD_SHARE * (single.mean() + pair)
    log_odds = math.log10((meteor + odd) / (orbit + pair + odd))
    defocus_px, narrowest_px, widest_px = _interval_px(fit)
    min_km = km_px / widest_px if widest_px else None
    if pair + odd > meteor + orbit:
        return Ranging(log_odds=log_odds, min_km=min_km)
    return Ranging(
        log_odds=log_odds,
        defocus_px=defocus_px,
        range_km=km_px / defocus_px if narrowest_px else None,
        min_km=min_km,
        max_km=km_px / narrowest_px * math.hypot(1, LARGEST_M / aperture_m)
        if narrowest_px
        else None,
    )


def shadow_odds(view: TrackView, min_km: float, max_km: float) -> float:
    """Return the odds of a meteor between these ranges, as an orbit shines only in sunlight."""
    heights_km = _ORBIT_PRIOR_KM.values
    ranges_km = view.range_km(heights_km)
    within = (min_km <= ranges_km) & (ranges_km <= max_km)
    # If no orbit is so near, the width has decided, and the lowest is the one to rule out.
    lit = view.is_sunlit(heights_km[within] if within.any() else heights_km[:1])
    return 1 / max(float(lit.mean()), _LEAST_LIT_SHARE)


def _slant_range_km(height_km: Floats, zenith_cosine: Floats) -> Floats:
    rise_km = earth.RADIUS_KM * zenith_cosine
    return np.asarray(np.sqrt(rise_km**2 + height_km * (2 * earth.RADIUS_KM + height_km)) - rise_km)


def _interval_px(fit: DefocusFit) -> tuple[float, float, float | None]:
    """Return the best defocus and its interval, whose upper end is None if beyond the grid."""
    grid_px, chi2 = fit.defocus_px, 2 * (fit.single.max() - fit.single)
    first, last = np.flatnonzero(chi2 <= _INTERVAL_CHI2)[[0, -1]]

    def crossing(inside: int, outside: int) -> float:
        pair = [inside, outside]
        return float(np.interp(math.sqrt(_INTERVAL_CHI2), np.sqrt(chi2[pair]), grid_px[pair]))

    best_px = float(grid_px[np.argmin(chi2)])

    def widened(end_px: float) -> float:
        way = math.copysign(1, end_px - best_px)
        return max(best_px + way * math.hypot(end_px - best_px, _PUPIL_ERROR * best_px), 0)

    return (
        best_px,
        widened(crossing(first, first - 1)) if first else 0.0,
        widened(crossing(last, last + 1)) if last + 1 < len(grid_px) else None,
    )
