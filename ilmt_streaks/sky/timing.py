"""When an object was on its track. Times are POSIX seconds in UTC."""

import math
import statistics
from dataclasses import dataclass, replace
from typing import NamedTuple

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.sky.clock import ScanClock

SIGMAS = 3  # windows reach this many standard errors, and so hold 99.7%
_FASTEST_DEG_S = 3.0  # overhead at 150 km, below which nothing stays in orbit
_SHARP_FWHM = 3  # an end located worse than this many widths may as well be a fade
_HALF_PIXEL = 0.5  # the error across a track that states none
_SHUTTER_ERR_S = 0.1  # a guess at a header's start time, which states no error
_WHOLE_SECOND_ERR_S = 0.5  # of one that was cut to whole seconds

Span = tuple[float, float]


class Measured(NamedTuple):
    value: float
    err: float


@dataclass(frozen=True, kw_only=True)
class Timing:
    """What the image alone says of the time."""

    exposed: tuple[Span, Span]
    """When each end's pixel could receive light."""
    ends: tuple[Measured | None, Measured | None] = (None, None)
    """When the object was at each end, where an edge of the CCD made that end."""
    crossing_s: Measured | None = None
    """How long it took from one end to the other."""
    longest_s: float = math.inf
    """The longest that the crossing can have taken."""
    shutter_shares: tuple[float | None, float | None] = (None, None)
    """In a staring frame, each sharp end's error as a share of the track's length."""

    @property
    def is_timed(self) -> bool:
        return any(self.ends)

    @property
    def forwards(self) -> bool | None:
        """Return whether the object moved from end 0 to end 1, or None if the ends do not tell."""
        first, second = self.ends
        return second.value > first.value if first and second and self.crossing_s else None

    def with_motion(self, crossing_s: float) -> "Timing":
        """Return the timing of an object that takes so long from end 0 to end 1.

        The time is negative if it moves the other way. In a staring frame, that sense tells which
        sharp end the shutter's opening made, and which its closing.
        """
        if self.shutter_shares == (None, None):
            return self
        opened, closed = self.exposed[0]
        clock_err_s = _WHOLE_SECOND_ERR_S if opened % 1 == 0 else _SHUTTER_ERR_S
        times = (opened, closed) if crossing_s > 0 else (closed, opened)
        first, second = (
            None if share is None else Measured(time, math.hypot(share * crossing_s, clock_err_s))
            for time, share in zip(times, self.shutter_shares, strict=True)
        )
        return replace(self, ends=(first, second))

    def untimed(self) -> "Timing":
        """Return the timing of ends that have another cause than the CCD's edges or shutter."""
        return replace(self, ends=(None, None), crossing_s=None, shutter_shares=(None, None))

    def window(self) -> Span:
        """Return the span that holds the moment at the midpoint, whatever the rate and sense."""
        first, second = self.ends
        if first and second:
            middle, reach = (first.value + second.value) / 2, SIGMAS * max(first.err, second.err)
            return middle - reach, middle + reach
        (start0, stop0), (start1, stop1) = self._spans()
        # The midpoint's moment is the mean of the ends' moments.
        start, stop = (start0 + start1) / 2, (stop0 + stop1) / 2
        if timed := first or second:
            reach = self.longest_s / 2 + SIGMAS * timed.err
            return max(start, timed.value - reach), min(stop, timed.value + reach)
        return start, stop

    def window_at(self, crossing_s: Measured) -> Span | None:
        """Return that span for a known time from end 0 to end 1, or None if it cannot be."""
        (start0, stop0), (start1, stop1) = self._spans()
        half, slack = crossing_s.value / 2, SIGMAS * crossing_s.err / 2
        start, stop = max(start0 + half, start1 - half), min(stop0 + half, stop1 - half)
        return (start - slack, stop + slack) if start - slack <= stop + slack else None

    def _spans(self) -> list[Span]:
        return [
            (end.value - SIGMAS * end.err, end.value + SIGMAS * end.err) if end else exposed
            for end, exposed in zip(self.ends, self.exposed, strict=True)
        ]


def stare_timing(track: Detection, start: float, exposure_s: float) -> Timing:
    """Return the timing in a staring frame. Two sharp ends are taken to span the exposure."""
    errors_px = (sharp_err_px(track, end) for end in (0, 1))
    first, second = (None if each is None else each / track.length_px for each in errors_px)
    crossing = None
    if first is not None and second is not None:
        crossing = Measured(exposure_s, exposure_s * math.hypot(first, second))
    exposed = (start, start + exposure_s)
    return Timing(exposed=(exposed, exposed), crossing_s=crossing, shutter_shares=(first, second))


def scan_timing(track: Detection, clock: ScanClock, length_deg: float, slowest: float) -> Timing:
    """Return the timing of a track in a drift scan. `slowest`, in deg/s, bounds its crossing."""
    slack = SIGMAS * clock.err_s
    first, second = (
        (clock.entry(y) - slack, clock.readout(y) + slack) for y in (track.y0, track.y1)
    )
    timing = Timing(exposed=(first, second), longest_s=length_deg / slowest)
    edge0, edge1 = _edge_time(track, 0, clock), _edge_time(track, 1, clock)
    crossing = None
    if edge0 and edge1:
        # The clock's own error is common to both ends, so it does not enter their difference.
        crossing = Measured(abs(edge1.value - edge0.value), math.hypot(edge0.err, edge1.err))
        fastest_s = length_deg / _FASTEST_DEG_S - SIGMAS * crossing.err
        if not fastest_s <= crossing.value <= timing.longest_s:
            return timing
    end0, end1 = (
        Measured(edge.value, math.hypot(edge.err, clock.err_s)) if edge else None
        for edge in (edge0, edge1)
    )
    resolved = crossing and crossing.value > SIGMAS * crossing.err
    timed = replace(timing, ends=(end0, end1), crossing_s=crossing if resolved else None)
    start, stop = timed.window()
    return timed if start <= stop else timing


def _edge_time(track: Detection, end: int, clock: ScanClock) -> Measured | None:
    """Return when an edge of the CCD made this end, if one did.

    What outruns the sky meets the readout edge at its lower row, and the entry edge at its upper.
    """
    err_px = sharp_err_px(track, end)
    row, other_row = (track.y1, track.y0) if end else (track.y0, track.y1)
    if err_px is None or abs(row - other_row) < track.fwhm_px:
        return None
    along_rows = err_px * abs(row - other_row) / track.length_px
    err_s = math.hypot(along_rows, track.cross_err_px or _HALF_PIXEL) * clock.row_period_s
    return Measured(clock.readout(row) if row < other_row else clock.entry(row), err_s)


def sharp_err_px(track: Detection, end: int) -> float | None:
    """Return the error of an end at which steady light stops at once, or None for any other."""
    kind, err_px = (track.end1, track.end1_err_px) if end else (track.end0, track.end0_err_px)
    if kind != "inside" or err_px is None or err_px > _SHARP_FWHM * track.fwhm_px:
        return None
    return None if _dims_towards(track, end) else err_px


def _dims_towards(track: Detection, end: int) -> bool:
    """Return whether the track fades into this end, or blinks, and so may stop at any flash."""
    bins = [
        (value, SIGMAS * err)
        for value, err in zip(track.light_curve, track.light_curve_err, strict=False)
        if value is not None and err is not None
    ]
    if not bins:
        return "variable" in track.flags
    half_usual = statistics.fmean(value for value, _ in bins) / 2
    watched = bins if "variable" in track.flags else [bins[-1 if end else 0]]
    return any(value + slack < half_usual for value, slack in watched)
