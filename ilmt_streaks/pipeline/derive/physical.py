"""A passage's height, inclination and rate, and with them its magnitude and size."""

import math
from dataclasses import replace

import numpy as np

from ilmt_streaks.pipeline.derive.brightness import Crossings, with_brightness
from ilmt_streaks.pipeline.geometry import clock_of, site_of
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.sky import earth
from ilmt_streaks.sky.approaches import Approach
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.sky.heights.estimate import INTERVAL_SIGMAS, Clues, OrbitOdds
from ilmt_streaks.sky.heights.view import HEIGHTS_KM, REENTRY_KM, Orbits, TrackView
from ilmt_streaks.sky.identification import Match
from ilmt_streaks.sky.kinds import METEOR_HEIGHTS_KM
from ilmt_streaks.sky.settings import PhotometrySettings
from ilmt_streaks.sky.timing import Measured, Timing

_ORBITS = 1000  # leaves 25 beyond each end of an interval
_INCLINATION_SLACK_DEG = 0.2  # for the direction's error, and the Earth's bulge, which sways it
_ELEMENTS_ERR_KM, _ELEMENTS_ERR_SHARE = 1.0, 0.001  # of a height from a catalogue's elements


def view_of(frame: FrameResult, arc: Arc, timing: Timing) -> TrackView | None:
    """Return the view of a track, or None without a site or if it was under the horizon."""
    if (site := site_of(frame)) is None:
        return None
    time = sum(timing.window()) / 2
    return TrackView.of(site, arc, time, forwards=timing.forwards, scanning=bool(clock_of(frame)))


def with_meteor_heights(passage: Passage, view: TrackView | None) -> Passage:
    """Return a meteor with the heights that its width allows, or else those of all meteors."""
    low_km, high_km = METEOR_HEIGHTS_KM
    if view and passage.defocus_range_min_km and passage.defocus_range_max_km:
        low_km = view.height_at_km(passage.defocus_range_min_km)
        high_km = view.height_at_km(passage.defocus_range_max_km)
    return replace(passage, height_min_km=low_km, height_max_km=high_km)


def with_any_height(passage: Passage) -> Passage:
    """Return a passage whose line of sight is not known, with every height that orbits have."""
    return replace(passage, height_min_km=REENTRY_KM, height_max_km=round(HEIGHTS_KM[-1], -3))


def with_physical_fields(
    passage: Passage,
    frame: FrameResult,
    arc: Arc,
    timing: Timing,
    view: TrackView | None,
    match: Match | None,
    settings: PhotometrySettings,
) -> Passage:
    """Return the passage with its motion, height, inclination, magnitude and size.

    They come from the orbit of `match`, if there is one, and else from all the orbits that fit.
    """
    passage = _with_motion(passage, arc, timing, match.forwards if match else timing.forwards)
    if view:
        passage = replace(passage, phase_angle_deg=view.phase_angle_deg)
    crossings: Crossings | None
    if match:
        passage, crossings = _from_orbit(passage, match.approach)
    elif view:
        passage, crossings = _from_likely_orbits(passage, view, settings.assumed_height_km)
    else:
        crossings = _measured_crossings(passage, None)
    return with_brightness(passage, frame, arc.length_deg, crossings, settings)


def _with_motion(passage: Passage, arc: Arc, timing: Timing, forwards: bool | None) -> Passage:
    if forwards is not None:
        direction_deg = arc.position_angle_deg + (0 if forwards else 180)
        passage = replace(passage, direction_deg=direction_deg % 360)
    if timing.crossing_s is None:
        return passage
    rate_deg_s = arc.length_deg / timing.crossing_s.value
    return replace(
        passage,
        measured_rate_deg_s=rate_deg_s,
        measured_rate_err_deg_s=rate_deg_s * timing.crossing_s.err / timing.crossing_s.value,
        rate_deg_s=rate_deg_s,
        rate_source="ends",
    )


def _from_orbit(passage: Passage, approach: Approach) -> tuple[Passage, Crossings]:
    height_km = earth.height_km(approach.position_km)
    err_km = math.hypot(_ELEMENTS_ERR_KM, _ELEMENTS_ERR_SHARE * height_km)
    rate_deg_s = math.degrees(approach.rate_rad_s)
    inclination_deg = approach.elements.inclination_deg
    passage = replace(
        passage,
        rate_source="orbit",
        rate_deg_s=rate_deg_s,
        range_km=approach.range_km,
        height_km=height_km,
        height_err_km=err_km,
        height_min_km=height_km - INTERVAL_SIGMAS * err_km,
        height_max_km=height_km + INTERVAL_SIGMAS * err_km,
        inclination_deg=inclination_deg,
        inclination_min_deg=inclination_deg,
        inclination_max_deg=inclination_deg,
    )
    return passage, Crossings(np.array([rate_deg_s]), np.array([approach.range_km]))


def _from_likely_orbits(
    passage: Passage, view: TrackView, assumed_km: float | None
) -> tuple[Passage, Crossings]:
    rate, rate_err = passage.measured_rate_deg_s, passage.measured_rate_err_deg_s
    clues = Clues(
        rate_deg_s=Measured(rate, rate_err or 0) if rate else None,
        range_km=passage.defocus_range_km,
        nearest_km=passage.defocus_range_min_km,
        farthest_km=passage.defocus_range_max_km,
    )
    orbits = OrbitOdds(view, clues).at((np.arange(_ORBITS) + 0.5) / _ORBITS)
    passage = _with_intervals(passage, orbits)
    if crossings := _measured_crossings(passage, orbits.range_km):
        return _with_height(passage, view, orbits), crossings
    crossings = Crossings(orbits.rate_deg_s, orbits.range_km)
    # The width has decided unless the shadow drove the object beyond the range that it allows.
    if np.median(orbits.range_km) <= (clues.farthest_km or 0):
        rate = float(np.median(orbits.rate_deg_s))
        passage = replace(passage, rate_deg_s=rate, rate_source="defocus")
        return _with_height(passage, view, orbits), crossings
    if assumed_km and view.is_sunlit(assumed_km):
        rate = view.circular_rate_deg_s(assumed_km)
        passage = replace(passage, rate_source="assumed_height", assumed_height_km=assumed_km)
        return passage, Crossings(np.array([rate]), view.range_km([assumed_km]))
    return replace(passage, rate_source="traffic"), crossings


def _measured_crossings(passage: Passage, range_km: Floats | None) -> Crossings | None:
    if not (rate := passage.measured_rate_deg_s):
        return None
    return Crossings(np.array([rate]), range_km, (passage.measured_rate_err_deg_s or 0) / rate)


def _with_intervals(passage: Passage, orbits: Orbits) -> Passage:
    low_km, high_km = np.quantile(orbits.height_km, [0.025, 0.975]).tolist()
    low_deg, high_deg = np.quantile(orbits.inclination_deg, [0.025, 0.975]).tolist()
    return replace(
        passage,
        height_min_km=low_km,
        height_max_km=high_km,
        # The two senses give two inclinations, and the median is of the likelier.
        inclination_deg=float(np.quantile(orbits.inclination_deg, 0.5, method="lower")),
        inclination_min_deg=max(low_deg - _INCLINATION_SLACK_DEG, 0),
        inclination_max_deg=min(high_deg + _INCLINATION_SLACK_DEG, 180),
    )


def _with_height(passage: Passage, view: TrackView, orbits: Orbits) -> Passage:
    """Return the passage with the mean of the middle heights, which is finer than their steps."""
    heights_km = orbits.height_km
    height_km = float(heights_km[_ORBITS // 10 : -_ORBITS // 10].mean())
    low_km, high_km = np.quantile(heights_km, [0.16, 0.84]).tolist()
    return replace(
        passage,
        height_km=height_km,
        height_err_km=(high_km - low_km) / 2,
        range_km=float(view.range_km(height_km)),
    )
