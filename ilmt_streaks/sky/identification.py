"""Which catalogued object drew a track: by distance across it, direction and time."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.approaches import Approach, find_approaches
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.elements import MIN_FRESH_SHARE
from ilmt_streaks.sky.settings import IdentificationSettings, Site
from ilmt_streaks.sky.timing import Measured, Span, Timing

GATE_CHI2 = 16.0  # passes 99.9% of true matches, with three residuals
_DOUBLING_DAYS = 2.0  # low orbits' errors grow by about their size at epoch in this time
_DIRECTION_ERR_RAD = math.radians(0.1)  # generous: an orbit's plane is known to 0.01 degrees
_RATE_ERR = 0.01  # of the mean rate along a track, taken from its midpoint's
_FALSE_END_CHI2 = 6.0  # odds of 20 to 1 that a sharp end is the CCD's edge
_SHADOW_ODDS = 0.05  # the shadow's edge is blurred and moves with the elements' errors
_DECISIVE_ODDS = 20.0  # the best object is then the right one 95 times in 100
_MAX_CHANCE = 0.1  # a match that luck gives this often names no object

_SLOW_MARGIN_S = 90.0  # a high orbit needs this long to cover its error along the track
_NEIGHBOURHOOD_RAD = math.radians(5)  # the traffic within it tells the chance of a coincidence
_LIKE_DIRECTION_RAD = math.radians(15)  # traffic keeps to lanes, as orbits crowd in inclination


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """A track, as identification needs it. Errors are the observer's, not the catalogue's."""

    site: Site
    arc: Arc
    timing: Timing
    position_err_deg: float
    direction_err_deg: float


@dataclass(frozen=True, kw_only=True)
class Match:
    """One object set against a sighting. Residuals are observed minus predicted."""

    approach: Approach
    cross_track_rad: float
    angle_residual_rad: float
    time_residual_s: float
    forwards: bool
    """Whether the object moves from end 0 to end 1."""
    timing: Timing
    """The sighting's, less any edge times that this object contradicts."""
    window: Span
    sunlit: bool
    likelihood: float


@dataclass(frozen=True, kw_only=True)
class Identity:
    correlation: Literal["correlated", "ambiguous", "uncorrelated", "unchecked"]
    reason: str | None = None
    matches: tuple[Match, ...] = ()
    """The objects that fit, best first. There is one if the sighting is correlated."""
    chance: float | None = None


@dataclass(frozen=True, kw_only=True)
class _Comparison:
    """The geometry of one approach against a sighting, with the errors expected of it."""

    approach: Approach
    cross: Measured
    angle: Measured
    time_err_s: float
    forwards: bool


def identify(
    sighting: Sighting, catalogue: Catalogue, settings: IdentificationSettings
) -> Identity:
    """Return the identity of a sighting among the objects that have fresh elements.

    docs/sky.md has the rules.
    """
    start, stop = sighting.timing.untimed().window()
    middle = (start + stop) / 2
    selection = catalogue.select(middle, settings.max_age_days)
    stale = f"the catalogue is stale: %s have elements within {settings.max_age_days:g} days"
    if not len(selection.indices):
        return Identity(correlation="unchecked", reason=stale % "none of its objects")
    latest_s = along_track_err_s(settings.max_age_days, settings)
    margin_s = _SLOW_MARGIN_S + math.sqrt(GATE_CHI2) * latest_s
    period = (start - margin_s, stop + margin_s)
    sight, along = sighting.arc.axes(middle)
    approaches = find_approaches(
        catalogue, selection.indices, sighting.site, lambda _: sight, period, _NEIGHBOURHOOD_RAD
    )
    comparisons = [_compare(each, sighting, sight, along, settings) for each in approaches]
    sun = earth.sun_direction(middle)
    matches = [match for each in comparisons if (match := _match(each, sighting, sun))]
    if matches:
        return _decide(matches, _chance(comparisons, sighting.timing, period))
    if selection.fresh_share < MIN_FRESH_SHARE:
        share = f"only {selection.fresh_share:.0%} of its objects"
        return Identity(correlation="unchecked", reason=stale % share)
    return Identity(correlation="uncorrelated")


def cross_track_err_rad(age_days: float, settings: IdentificationSettings) -> float:
    """Return the standard error across the track of elements of this age."""
    return math.radians(settings.cross_track_arcmin / 60) * _growth(age_days)


def along_track_err_s(age_days: float, settings: IdentificationSettings) -> float:
    """Return the standard error in time of elements of this age."""
    return settings.along_track_s * _growth(age_days)


def _growth(age_days: float) -> float:
    return 1 + age_days / _DOUBLING_DAYS


def _compare(
    approach: Approach,
    sighting: Sighting,
    sight: Floats,
    along: Floats,
    settings: IdentificationSettings,
) -> _Comparison:
    across = np.cross(sight, along)
    ahead, aside = float(approach.motion_rad_s @ along), float(approach.motion_rad_s @ across)
    growth = _growth(approach.age_days)
    late_s = along_track_err_s(approach.age_days, settings)
    position_err_rad = math.hypot(
        cross_track_err_rad(approach.age_days, settings),
        math.radians(sighting.position_err_deg),
    )
    # While an object is late the Earth turns, and carries the observer across its track.
    ground_km_s = earth.spin_velocity(earth.site_position(sighting.site, approach.time))
    carried_rad = float(ground_km_s @ across) * late_s / approach.range_km
    return _Comparison(
        approach=approach,
        cross=Measured(
            -math.copysign(approach.miss_rad, approach.sight @ across),
            math.hypot(position_err_rad, carried_rad),
        ),
        angle=Measured(
            -math.remainder(math.atan2(aside, ahead), math.pi),
            math.hypot(_DIRECTION_ERR_RAD * growth, math.radians(sighting.direction_err_deg)),
        ),
        time_err_s=math.hypot(late_s, position_err_rad / approach.rate_rad_s),
        forwards=ahead > 0,
    )


def _match(comparison: _Comparison, sighting: Sighting, sun: Floats) -> Match | None:
    approach, cross, angle = comparison.approach, comparison.cross, comparison.angle
    shape_chi2 = (cross.value / cross.err) ** 2 + (angle.value / angle.err) ** 2
    fit = _fit_time(comparison, sighting) if shape_chi2 <= GATE_CHI2 else None
    if fit is None or shape_chi2 + fit[0] > GATE_CHI2:
        return None
    time_chi2, timing, window = fit
    observed = sum(window) / 2 if timing.is_timed else _nearest(approach.time, window)
    sunlit = bool(earth.is_sunlit(approach.position_km, sun))
    density = math.exp(-(shape_chi2 + time_chi2) / 2) / (cross.err * angle.err)
    return Match(
        approach=approach,
        cross_track_rad=cross.value,
        angle_residual_rad=angle.value,
        time_residual_s=observed - approach.time,
        forwards=comparison.forwards,
        timing=timing,
        window=window,
        sunlit=sunlit,
        likelihood=density * (1 if sunlit else _SHADOW_ODDS),
    )


def _fit_time(comparison: _Comparison, sighting: Sighting) -> tuple[float, Timing, Span] | None:
    """Return the better of two readings: the CCD or its shutter made the ends, or did not."""
    time = comparison.approach.time
    crossing_s = math.radians(sighting.arc.length_deg) / comparison.approach.rate_rad_s
    crossing = Measured(crossing_s if comparison.forwards else -crossing_s, crossing_s * _RATE_ERR)
    fits = []
    timed, untimed = sighting.timing.with_motion(crossing.value), sighting.timing.untimed()
    for timing, cost in ((timed, 0.0), (untimed, _FALSE_END_CHI2)):
        if window := timing.window_at(crossing):
            chi2 = ((time - _nearest(time, window)) / comparison.time_err_s) ** 2
            fits.append((cost + chi2, timing, window))
    return min(fits, key=lambda fit: fit[0], default=None)


def _nearest(time: float, window: Span) -> float:
    return min(max(time, window[0]), window[1])


def _chance(comparisons: list[_Comparison], timing: Timing, period: Span) -> float:
    """Return the chance of a match by luck, if the like-directed traffic nearby is even."""
    start, stop = timing.window()
    expected = 0.0
    for each in comparisons:
        if abs(each.angle.value) <= _LIKE_DIRECTION_RAD:
            gate = math.pi * GATE_CHI2 * each.cross.err * each.angle.err
            duration_s = stop - start + math.sqrt(GATE_CHI2) * each.time_err_s
            in_time = min(1.0, duration_s / (period[1] - period[0]))
            expected += in_time * gate / (4 * _NEIGHBOURHOOD_RAD * _LIKE_DIRECTION_RAD)
    return -math.expm1(-expected)


def _decide(matches: list[Match], chance: float) -> Identity:
    matches.sort(key=lambda match: -match.likelihood)
    floor = matches[0].likelihood / _DECISIVE_ODDS
    rivals = tuple(match for match in matches if match.likelihood >= floor)
    if len(rivals) > 1 or chance > _MAX_CHANCE:
        reason = f"{len(rivals)} objects fit" if len(rivals) > 1 else "it may fit by chance"
        return Identity(correlation="ambiguous", reason=reason, matches=rivals, chance=chance)
    note = None if rivals[0].sunlit else "the object is predicted to be in the Earth's shadow"
    return Identity(correlation="correlated", reason=note, matches=rivals, chance=chance)
