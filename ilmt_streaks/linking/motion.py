"""Whether two tracks of staring frames were drawn by one object in steady motion.

The tracks must lie on one line. In two exposures they must also fit one rate: an end inside the
frame is where the object was when the shutter opened or closed, and any other end is a bound.
"""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import combinations
from typing import NamedTuple

from ilmt_streaks.detection.results import End
from ilmt_streaks.linking.seen import (
    Ends,
    Point,
    Seen,
    in_one_plane,
    shared_scale_deg,
    start_together,
)
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.sky.timing import SIGMAS, Measured

_LONGEST_PAUSE_S = 120.0  # over longer ones, neighbours in the geostationary belt are confused
_BEND_PER_DEG = 0.25  # degrees between a track and the chord to the next, for each degree of chord
_RATE_CHANGE = 0.03
_RATE_CHANGE_PER_DEG = 0.025  # a low orbit's, 45 degrees above the horizon
_SKEW_SHARE = 0.2  # of that bend, by which the two tracks' angles to the chord may differ
_LOOSE_CHORD_DEG = 6.0  # over longer ones, only tracks with both ends inside are told from a train
_SLOWEST_TRAIN_DEG_S = 0.25
_CURVE_OF_RATE = 0.01  # how far the mean rate over a chord may be from that of its two ends
_CURVE_OF_RATE_PER_DEG = 0.002
_UNKNOWN_CHORD_DEG = 4.0  # assumed without a WCS
_POINTING_PX = 3.0  # a mount's drift between two frames, or the errors of two WCSs


class Mark(NamedTuple):
    """One end of a track, on the line from the first track's middle to the second's."""

    along_px: float
    err_px: float
    kind: End


class _Placed(NamedTuple):
    """A track on that line. Its rear end is first, and its angles to the line are in radians."""

    marks: tuple[Mark, Mark]
    forwards: bool
    tilt: float
    tilt_slack: float


class _Bound(NamedTuple):
    """Where on that line the object can have been when a shutter opened or closed."""

    time_s: float
    least_px: float
    most_px: float
    exposure: int


@dataclass(frozen=True)
class Alignment:
    """Two tracks on one line. Each has its rear end first."""

    first: tuple[Mark, Mark]
    second: tuple[Mark, Mark]
    forwards: tuple[bool, bool]
    """For each track, whether its end 0 is the rear one."""
    chord_deg: float


@dataclass(frozen=True)
class Motion:
    """What one object's tracks in two exposures say together."""

    forwards: tuple[bool, bool]
    """For the earlier track and the later, whether the object went from end 0 to end 1."""
    rate_deg_s: Measured | None


def longest_step_s(exposure_s: float) -> float:
    """Return how long after one exposure's start the next may start, and still be linked to it."""
    return _LONGEST_PAUSE_S + 2 * exposure_s


def start_slack_s(start_utc: datetime) -> float:
    """Return how far a header's start may be from the truth, going by its last digit."""
    return 0.1 if start_utc.microsecond else 1.0


def cross_two_ccds(first: Seen, second: Seen) -> bool:
    """Tell whether the tracks are parts of one line on two CCDs that were exposed together."""
    if not (start_together(first.frame, second.frame) and shared_scale_deg(first, second)):
        return False
    if (alignment := _align(first, second)) is None:
        return False
    leaving, entering = alignment.first[1], alignment.second[0]
    apart = entering.along_px > leaving.along_px - _POINTING_PX - first.track.fwhm_px
    return apart and "inside" not in (leaving.kind, entering.kind)


def motion_between(earlier: Seen, later: Seen) -> Motion | None:
    """Return the motion that joins two tracks, or None if there is none.

    There is none either if another track of those frames would fit as well, as in a train.
    """
    if not _is_next_exposure(earlier.frame, later.frame):
        return None
    if (motion := _fit(earlier, later)) is None:
        return None
    rivals = [(earlier, rival) for rival in _others_in_frame(later)]
    rivals += [(rival, later) for rival in _others_in_frame(earlier)]
    return None if any(_fit(*pair) for pair in rivals) else motion


def _others_in_frame(seen: Seen) -> list[Seen]:
    return [replace(seen, track=each) for each in seen.frame.detections if each is not seen.track]


def _is_next_exposure(earlier: FrameResult, later: FrameResult) -> bool:
    if not (earlier.start_utc and later.start_utc and earlier.exposure_s and later.exposure_s):
        return False
    step_s = (later.start_utc - earlier.start_utc).total_seconds()
    least_s = max(earlier.exposure_s - start_slack_s(earlier.start_utc), earlier.exposure_s / 2)
    return least_s <= step_s <= longest_step_s(min(earlier.exposure_s, later.exposure_s))


def _align(first: Seen, second: Seen) -> Alignment | None:
    """Place both tracks on the line between their middles. Return None if they do not lie on it."""
    if (ends := in_one_plane(first, second)) is None:
        return None
    start, stop = _middle(ends[0]), _middle(ends[1])
    chord_px = math.dist(start, stop)
    if chord_px < first.track.fwhm_px:
        return None
    scale_deg = shared_scale_deg(first, second)
    chord_deg = chord_px * scale_deg if scale_deg else _UNKNOWN_CHORD_DEG
    way = (stop[0] - start[0]) / chord_px, (stop[1] - start[1]) / chord_px
    one, other = _place(first.track, ends[0], start, way), _place(second.track, ends[1], start, way)
    bend_rad, drift_rad = math.radians(_BEND_PER_DEG * chord_deg), _POINTING_PX / chord_px
    if any(abs(each.tilt) > each.tilt_slack + bend_rad + drift_rad for each in (one, other)):
        return None
    # On a smooth curve the tracks tilt opposite ways. On two parallel paths they tilt alike.
    skew_slack = math.hypot(one.tilt_slack, other.tilt_slack) + _SKEW_SHARE * bend_rad
    if abs(one.tilt + other.tilt) > skew_slack + 2 * drift_rad:
        return None
    return Alignment(one.marks, other.marks, (one.forwards, other.forwards), chord_deg)


def _middle(ends: Ends) -> Point:
    (x0, y0), (x1, y1) = ends
    return (x0 + x1) / 2, (y0 + y1) / 2


def _place(track: Passage, ends: Ends, origin: Point, way: Point) -> _Placed:
    """Return a track as it lies on the line from `origin` through its middle."""
    offsets = [(x - origin[0], y - origin[1]) for x, y in ends]
    along0, along1 = (x * way[0] + y * way[1] for x, y in offsets)
    across0, across1 = (y * way[0] - x * way[1] for x, y in offsets)
    end0 = Mark(along0, track.end0_err_px or track.fwhm_px, track.end0)
    end1 = Mark(along1, track.end1_err_px or track.fwhm_px, track.end1)
    forwards = along0 < along1
    rise_px = across1 - across0 if forwards else across0 - across1
    err_px = math.sqrt(2) * (track.cross_err_px or track.fwhm_px / 4)
    return _Placed(
        marks=(end0, end1) if forwards else (end1, end0),
        forwards=forwards,
        tilt=math.atan2(rise_px, abs(along1 - along0)),
        tilt_slack=(SIGMAS * err_px + abs(track.bow_px)) / math.dist(*ends),
    )


def _fit(earlier: Seen, later: Seen) -> Motion | None:
    alignment = _align(earlier, later)
    if alignment is None or not _is_pinned(alignment):
        return None
    one, other = earlier.frame, later.frame
    assert one.start_utc and other.start_utc and one.exposure_s and other.exposure_s
    step_s = (other.start_utc - one.start_utc).total_seconds()
    times_s = (0, one.exposure_s, step_s, step_s + other.exposure_s)
    bounds = _bounds(alignment.first, times_s[:2], earlier.track.fwhm_px, exposure=0)
    bounds += _bounds(alignment.second, times_s[2:], later.track.fwhm_px, exposure=1)
    slack_s = start_slack_s(one.start_utc)
    slowest, fastest = _possible_rates_px_s(bounds, slack_s)
    change = _RATE_CHANGE + _RATE_CHANGE_PER_DEG * alignment.chord_deg
    if fastest <= 0 or slowest > fastest * (1 + change):
        return None
    if all(mark.kind == "inside" for mark in (*alignment.first, *alignment.second)):
        if not _keeps_pace(alignment, times_s, slack_s):
            return None
    elif alignment.chord_deg > max(_LOOSE_CHORD_DEG, _SLOWEST_TRAIN_DEG_S * step_s):
        return None
    rate_deg_s = _rate_deg_s(alignment, times_s, slack_s, shared_scale_deg(earlier, later))
    return Motion(alignment.forwards, rate_deg_s)


def _keeps_pace(alignment: Alignment, times_s: tuple[float, ...], clock_slack_s: float) -> bool:
    """Tell whether two whole tracks lie as far apart as the mean of their own rates predicts."""
    rates, rate_errs, middles = [], [], []
    for (rear, front), exposure_s in (
        (alignment.first, times_s[1] - times_s[0]),
        (alignment.second, times_s[3] - times_s[2]),
    ):
        rates.append((front.along_px - rear.along_px) / exposure_s)
        rate_errs.append(math.hypot(rear.err_px, front.err_px) / exposure_s)
        middles.append((rear.along_px + front.along_px) / 2)
    elapsed_s = (times_s[2] + times_s[3] - times_s[0] - times_s[1]) / 2
    rate, rate_err = sum(rates) / 2, math.hypot(*rate_errs) / 2
    curve = _CURVE_OF_RATE + _CURVE_OF_RATE_PER_DEG * alignment.chord_deg
    slack_px = (SIGMAS * rate_err + curve * rate) * elapsed_s + rate * clock_slack_s + _POINTING_PX
    return abs(middles[1] - middles[0] - rate * elapsed_s) <= slack_px


def _is_pinned(alignment: Alignment) -> bool:
    """Tell whether a shutter's mark was seen. Without one, any rate fits and nothing is tested."""
    return "inside" in (alignment.first[1].kind, alignment.second[0].kind)


def _bounds(
    marks: tuple[Mark, Mark], times_s: tuple[float, ...], fwhm_px: float, exposure: int
) -> list[_Bound]:
    """Return where the object was when this track's exposure began, and when it ended."""
    rear, front = marks
    rear_slack_px, front_slack_px = (SIGMAS * each.err_px + fwhm_px / 2 for each in marks)
    # Of a track with an unknown end, all that is sure is that the object was somewhere on it.
    opened = {
        "inside": (rear.along_px - rear_slack_px, rear.along_px + rear_slack_px),
        "edge": (-math.inf, rear.along_px + rear_slack_px),
        "unknown": (-math.inf, front.along_px),
    }
    closed = {
        "inside": (front.along_px - front_slack_px, front.along_px + front_slack_px),
        "edge": (front.along_px - front_slack_px, math.inf),
        "unknown": (rear.along_px, math.inf),
    }
    return [
        _Bound(times_s[0], *opened[rear.kind], exposure),
        _Bound(times_s[1], *closed[front.kind], exposure),
    ]


def _possible_rates_px_s(bounds: list[_Bound], clock_slack_s: float) -> tuple[float, float]:
    """Return the slowest rate that every pair of bounds allows, and the fastest."""
    slowest, fastest = 0.0, math.inf
    for before, after in combinations(bounds, 2):
        elapsed_s = max(after.time_s - before.time_s, 0)
        slack_s = clock_slack_s if after.exposure != before.exposure else 0
        least_px = after.least_px - before.most_px
        most_px = after.most_px - before.least_px
        slowest = max(slowest, least_px / (elapsed_s + slack_s))
        if elapsed_s > slack_s:
            fastest = min(fastest, most_px / (elapsed_s - slack_s))
        elif most_px < 0:  # It would have gone backwards.
            fastest = 0
    return slowest, fastest


def _rate_deg_s(
    alignment: Alignment, times_s: tuple[float, ...], clock_slack_s: float, scale_deg: float | None
) -> Measured | None:
    """Return the mean rate between the outermost ends inside the frames, if it is well known."""
    timed = list(zip((*alignment.first, *alignment.second), times_s, strict=True))
    earlier = [(mark, time_s) for mark, time_s in timed[:2] if mark.kind == "inside"]
    later = [(mark, time_s) for mark, time_s in timed[2:] if mark.kind == "inside"]
    if not (earlier and later and scale_deg):
        return None
    (start, start_s), (stop, stop_s) = earlier[0], later[-1]
    distance_px, elapsed_s = stop.along_px - start.along_px, stop_s - start_s
    if distance_px <= 0 or elapsed_s <= 0:
        return None
    distance_share = math.hypot(start.err_px, stop.err_px) / distance_px
    err_share = math.hypot(distance_share, clock_slack_s / 2 / elapsed_s)
    rate = distance_px * scale_deg / elapsed_s
    return Measured(rate, rate * err_share) if SIGMAS * err_share < 1 else None
