"""Whether two detections show the same light, as in a raw frame and its reduced one.

The pieces of a track in adjoining tiles of a drift scan count as copies too: a scan is one image,
and only one of its detections is listed for each passage.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.linking.seen import Ends, Seen, in_one_plane, start_together
from ilmt_streaks.pipeline.geometry import ADJOINING_ROWS, is_raw
from ilmt_streaks.pipeline.joining import same_track, shifted
from ilmt_streaks.pipeline.results import Passage

_SHARED = 0.5  # of the shorter track
_SAME_NOISE = 0.7  # the correlation of two light curves, at which one explains half of the other
_LONGER = 1.1  # more than two searches of one track differ


def are_copies(first: Seen, second: Seen) -> bool:
    """Tell whether two tracks of one site were exposed together and lie on one another."""
    if first.frame.scan_start_utc and second.frame.scan_start_utc:
        coincide = _coincide_in_scan(first, second)
    else:
        coincide = _coincide_in_exposure(first, second)
    return coincide and not _may_be_unrelated(first, second)


def best_copy(copies: Sequence[Seen]) -> Seen:
    """Return the copy to list: one that is located, and as long as any other that is.

    Among those, a reduced frame goes before a raw one, and a strip before its tiles.
    """
    located = [each for each in copies if each.is_located] or copies
    longest_px = max(each.track.length_px for each in located)
    whole = [each for each in located if each.track.length_px * _LONGER >= longest_px]
    return max(whole, key=_merit)


def _merit(seen: Seen) -> tuple[bool, bool, int, float, str]:
    frame = seen.frame
    name = frame.pixels_sha256 or frame.path
    return not seen.is_makeshift, not is_raw(frame), frame.shape[0], seen.track.snr, name


def _coincide_in_scan(first: Seen, second: Seen) -> bool:
    """Compare the tracks in the first's rows, by each clock that the two frames may share."""
    one, other = first.frame, second.frame
    assert one.scan_start_utc and other.scan_start_utc and one.row_period_s
    stated_s = (other.scan_start_utc - one.scan_start_utc) / timedelta(seconds=1)
    starts_apart_s = {stated_s + (second.clock_shift_s or 0) - (first.clock_shift_s or 0)}
    unsure = [each for each in (first, second) if not each.is_located]
    if unsure:  # Both headers may have the same wrong UTSTART.
        starts_apart_s.add(stated_s - (other.clock_offset_s or 0) + (one.clock_offset_s or 0))
    slack_rows: float = ADJOINING_ROWS
    if len(unsure) == 1 and unsure[0].clock_shift_s is None:
        doubt_s = 3 * math.hypot(one.clock_err_s or 0, other.clock_err_s or 0)
        slack_rows = max(slack_rows, doubt_s / one.row_period_s)
    moved = (shifted(second.track, apart_s / one.row_period_s) for apart_s in starts_apart_s)
    return any(same_track(first.track, _onto(first.track, each, slack_rows)) for each in moved)


def _onto(track: Detection, other: Detection, slack_rows: float) -> Detection:
    """Move `other` towards the line of `track`, by no more rows than their clocks leave open."""
    if abs(track.x1 - track.x0) <= abs(track.y1 - track.y0) * track.fwhm_px / slack_rows:
        return other  # Along the columns, such a move makes no difference.
    slope = (track.y1 - track.y0) / (track.x1 - track.x0)
    row_on_line = track.y0 + slope * ((other.x0 + other.x1) / 2 - track.x0)
    rows = row_on_line - (other.y0 + other.y1) / 2
    return shifted(other, min(max(rows, -slack_rows), slack_rows))


def _coincide_in_exposure(first: Seen, second: Seen) -> bool:
    if not start_together(first.frame, second.frame):
        return False
    if (ends := in_one_plane(first, second)) is None:
        return False
    one, other = _with_ends(first.track, ends[0]), _with_ends(second.track, ends[1])
    return same_track(one, other) and _shared_part(one, other) > _SHARED


def _with_ends(track: Passage, ends: Ends) -> Detection:
    (x0, y0), (x1, y1) = ends
    return replace(track, x0=x0, y0=y0, x1=x1, y1=y1, bow_px=0.0)


def _shared_part(first: Detection, second: Detection) -> float:
    """Return the share of the shorter track that lies alongside the longer."""
    short, long = sorted((first, second), key=lambda track: track.length_px)
    way = np.array([long.x1 - long.x0, long.y1 - long.y0]) / long.length_px
    ends = np.array([[short.x0, short.y0], [short.x1, short.y1]]) - [long.x0, long.y0]
    alongside_px = np.ptp(np.clip(ends @ way, 0, long.length_px))
    return float(alongside_px) / short.length_px


def _may_be_unrelated(first: Seen, second: Seen) -> bool:
    """Tell whether the frames may be of two cameras, or of one with a stuck clock.

    That is so of frames that are alike in all but their pixels, unless their tracks have the
    same noise, as two reductions of one exposure have.
    """
    one, other = first.frame, second.frame
    # A frame of the first release has no checksum, and its light curves were measured otherwise.
    alike = (
        (one.pixels_sha256 is None) == (other.pixels_sha256 is None)
        and one.shape == other.shape
        and one.position_source == other.position_source
        and one.start_utc == other.start_utc
        and one.ccd == other.ccd
    )
    return alike and one is not other and not _correlation(first.track, second.track) > _SAME_NOISE


def _correlation(first: Passage, second: Passage) -> float:
    """Return the correlation of the light curves, or NaN if they are too short to tell."""
    one, other = (np.array(each.light_curve, dtype=float) for each in (first, second))
    if not (one.size and other.size):
        return math.nan
    nearest_bins = (np.arange(one.size) + 0.5) * other.size / one.size
    other = other[nearest_bins.astype(int)]
    both = np.isfinite(one + other)
    both[[0, -1]] = False  # The ends of any two tracks fall off alike.
    if both.sum() < 4 or not (one[both].std() and other[both].std()):
        return math.nan
    return float(np.corrcoef(one[both], other[both])[0, 1])
