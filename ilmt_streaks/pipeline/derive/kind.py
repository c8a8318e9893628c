"""Decide whether a passage is in orbit or is a meteor, from its stored fields."""

import math
from dataclasses import replace

from ilmt_streaks.pipeline.results import Kind, Passage
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.heights.view import TrackView
from ilmt_streaks.sky.identification import Identity
from ilmt_streaks.sky.kinds import LOWEST_ORBIT_KM, shadow_odds
from ilmt_streaks.sky.timing import Timing

DECISIVE_ODDS = 9.0  # 90%; few tracks lie near it, so far fewer than one in ten is wrong
_SHARP_ENDS_ODDS = 0.01  # a meteor fades in and out: seldom are both ends sharp, at an orbit's rate
_LEAST_CHANCE = 1e-4  # of a match by luck; the traffic nearby is too thin to show a smaller one


def with_kind(
    passage: Passage,
    identity: Identity,
    arc: Arc | None,
    timing: Timing | None,
    view: TrackView | None,
) -> Passage:
    """Return the passage with its kind. Each piece of evidence multiplies even odds."""
    if identity.correlation == "correlated" and identity.matches[0].sunlit:
        # Whatever its width: a space station's track is as wide as a meteor's.
        return replace(passage, kind="orbital", meteor_probability=0.0)
    evidence = [
        None if passage.defocus_log_odds is None else 10**passage.defocus_log_odds,
        None if identity.chance is None else max(identity.chance, _LEAST_CHANCE),
        _odds_from_ends(passage, arc, timing, view),
        _odds_from_shadow(passage, view),
    ]
    known = [each for each in evidence if each is not None]
    if not known:
        return passage
    odds = math.prod(known)
    return replace(passage, kind=_kind(odds), meteor_probability=odds / (1 + odds))


def _kind(odds: float) -> Kind:
    if odds >= DECISIVE_ODDS:
        return "meteor"
    return "orbital" if odds <= 1 / DECISIVE_ODDS else "unknown"


def _odds_from_ends(
    passage: Passage, arc: Arc | None, timing: Timing | None, view: TrackView | None
) -> float | None:
    """Return the odds from a measured rate, unless the width puts the object nearer than that."""
    if not (arc and timing and timing.crossing_s):
        return None
    height_km = view and view.circular_height_km(arc.length_deg / timing.crossing_s.value)
    range_km = float(view.range_km(height_km)) if view and height_km else LOWEST_ORBIT_KM
    too_near = (passage.defocus_range_max_km or math.inf) < max(range_km, LOWEST_ORBIT_KM)
    return None if too_near else _SHARP_ENDS_ODDS


def _odds_from_shadow(passage: Passage, view: TrackView | None) -> float | None:
    """Return the odds from the shadow. They need a bounded range, as some orbit is always lit."""
    if not (view and passage.defocus_range_max_km):
        return None
    return shadow_odds(view, passage.defocus_range_min_km or 0, passage.defocus_range_max_km)
