"""Whether two frames of one exposure show the same passage, as a raw and a reduced one do."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.pipeline.geometry import ADJOINING_ROWS, site_of
from ilmt_streaks.pipeline.joining import same_track, shifted
from ilmt_streaks.pipeline.results import FrameResult, Passage

_SAME_START = 0.1  # of an exposure: two headers may round one time differently
_SHARED = 0.5  # of the shorter track; the pieces in adjoining tiles share none of their length
_SAME_NOISE = 0.7  # the correlation of two light curves, at which one explains half of the other
_LONGER = 1.1  # more than two searches of one track differ


class Seen(NamedTuple):
    """A passage, in the pixels of its frame."""

    passage: Passage
    frame: FrameResult


def same_passage(first: Seen, second: Seen) -> bool:
    """Whether the frames were exposed together, and the tracks lie on one another."""
    if not (first.frame.start_utc and second.frame.start_utc):
        return False
    if site_of(first.frame) != site_of(second.frame):
        return False
    drifts = first.frame.scan_start_utc and second.frame.scan_start_utc
    tracks = _in_one_scan(first, second) if drifts else _in_one_exposure(first, second)
    return tracks is not None and same_track(*tracks) and _shared(*tracks) > _SHARED


def may_be_unrelated(first: Seen, second: Seen) -> bool:
    """Frames alike in all but their pixels may be of two cameras, or of one with a stuck clock.

    Two reductions of one exposure hold the same photons, and so the same noise along the track.
    """
    forms = [
        (each.frame.shape, each.frame.position_source, each.frame.start_utc)
        for each in (first, second)
    ]
    return forms[0] == forms[1] and not _correlation(first.passage, second.passage) > _SAME_NOISE


def is_better(new: Seen, old: Seen) -> bool:
    """Whether it has a measured position where the other has none, or else is longer."""
    if _is_located(new) != _is_located(old):
        return _is_located(new)
    return new.passage.length_px > _LONGER * old.passage.length_px


def _is_located(seen: Seen) -> bool:
    return seen.passage.position_source not in (None, "clock")


def _in_one_scan(first: Seen, second: Seen) -> tuple[Detection, Detection] | None:
    """The second is moved to the first's rows, and onto its line if their clocks allow that."""
    one, other = first.frame, second.frame
    assert one.scan_start_utc and other.scan_start_utc and one.row_period_s
    apart_s = (other.scan_start_utc - one.scan_start_utc).total_seconds()
    if not (_is_located(first) and _is_located(second)):  # Then only UTSTART is common to both.
        apart_s -= (other.clock_offset_s or 0) - (one.clock_offset_s or 0)
    doubt_s = 3 * math.hypot(one.clock_err_s or 0, other.clock_err_s or 0)
    slack_rows = max(ADJOINING_ROWS, doubt_s / one.row_period_s)
    track, moved = first.passage, shifted(second.passage, apart_s / one.row_period_s)
    if abs(track.x1 - track.x0) > abs(track.y1 - track.y0) * track.fwhm_px / slack_rows:
        slope = (track.y1 - track.y0) / (track.x1 - track.x0)
        on_line = track.y0 + slope * ((moved.x0 + moved.x1) / 2 - track.x0)
        rows = on_line - (moved.y0 + moved.y1) / 2
        moved = shifted(moved, float(np.clip(rows, -slack_rows, slack_rows)))
    return track, moved


def _in_one_exposure(first: Seen, second: Seen) -> tuple[Detection, Detection] | None:
    """On the sky if both are located, since one frame may be trimmed or turned; else in pixels."""
    one, other = first.frame, second.frame
    assert one.start_utc and other.start_utc
    if abs((other.start_utc - one.start_utc).total_seconds()) > _SAME_START * (one.exposure_s or 0):
        return None
    if _is_located(first) and _is_located(second) and one.pixel_scale_arcsec:
        tracks = [
            _on_sky(each.passage, first.passage, one.pixel_scale_arcsec) for each in (first, second)
        ]
        return (tracks[0], tracks[1]) if tracks[0] and tracks[1] else None
    return (first.passage, second.passage) if one.shape == other.shape else None


def _on_sky(passage: Passage, origin: Passage, scale_arcsec: float) -> Detection | None:
    """With its ends in pixels east and north of the origin's first end."""
    degrees = [passage.ra0_deg, passage.ra1_deg, origin.ra0_deg]
    degrees += [passage.dec0_deg, passage.dec1_deg, origin.dec0_deg]
    if None in degrees:
        return None
    ra, dec = np.radians(np.array(degrees, dtype=float)).reshape(2, 3)
    east = np.cos(dec) * np.sin(ra - ra[2])
    north = np.sin(dec) * np.cos(dec[2]) - np.cos(dec) * np.sin(dec[2]) * np.cos(ra - ra[2])
    (x0, x1, _), (y0, y1, _) = (np.degrees([east, north]) * 3600 / scale_arcsec).tolist()
    return replace(passage, x0=x0, y0=y0, x1=x1, y1=y1, bow_px=0.0)


def _shared(first: Detection, second: Detection) -> float:
    """The part of the shorter that lies alongside the longer."""
    short, long = sorted((first, second), key=lambda track: track.length_px)
    way = np.array([long.x1 - long.x0, long.y1 - long.y0]) / long.length_px
    ends = np.array([[short.x0, short.y0], [short.x1, short.y1]]) - [long.x0, long.y0]
    return float(np.ptp(np.clip(ends @ way, 0, long.length_px))) / short.length_px


def _correlation(first: Passage, second: Passage) -> float:
    """Of the light curves, at the first's bins; NaN if they are too short to tell."""
    one, other = (np.array(each.light_curve, dtype=float) for each in (first, second))
    if not (one.size and other.size):
        return math.nan
    other = other[((np.arange(one.size) + 0.5) * other.size / one.size).astype(int)]
    both = np.isfinite(one + other)
    both[[0, -1]] = False  # The ends of any two tracks fall off alike.
    if both.sum() < 4 or not (one[both].std() and other[both].std()):
        return math.nan
    return float(np.corrcoef(one[both], other[both])[0, 1])
