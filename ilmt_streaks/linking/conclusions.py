"""What is known of a whole passage, written into each of its detections."""

import math
from dataclasses import fields, replace
from datetime import timedelta
from typing import Any

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.linking.grouping import Group, neighbours_in_time
from ilmt_streaks.linking.motion import motion_between, start_slack_s
from ilmt_streaks.linking.seen import Seen
from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.sky.timing import Measured, sharp_err_px

_LONGEST_METEOR_S = 3.0
_IDENTITY = ("correlation", "norad_id", "cospar_id", "object_name")
# All other fields rest on an orbit.
_TRUE_OF_A_METEOR = (
    *(each.name for each in fields(Detection)),
    *("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg", "position_angle_deg", "position_source"),
    *("position_err_arcsec", "track_zero_point", "utc_earliest", "utc_latest", "filter"),
    *("file_x0", "file_y0", "file_x1", "file_y1"),
)


def conclude(group: Group, verdict: str | None) -> dict[Seen, Passage]:
    """Return each member's fields as they are to be listed.

    A person's verdict on the kind outranks all that was measured.
    """
    if verdict == "meteor":
        return {each: _as_meteor(each.track) for each in group.members}
    tracks = {each: each.track for each in group.members}
    endures = False
    for earlier, later in neighbours_in_time(group.listed):
        if motion := motion_between(earlier, later):
            for seen, forwards in zip((earlier, later), motion.forwards, strict=True):
                tracks[seen] = _with_motion(tracks[seen], seen, forwards, motion.rate_deg_s)
            endures |= _pause_s(earlier, later) > _LONGEST_METEOR_S
    witness = _witness(group)
    is_orbital = verdict == "orbital" or endures
    return {seen: _with_nature(track, witness, is_orbital) for seen, track in tracks.items()}


def _pause_s(earlier: Seen, later: Seen) -> float:
    one, other = earlier.frame, later.frame
    assert one.start_utc and other.start_utc and one.exposure_s
    return (other.start_utc - one.start_utc).total_seconds() - one.exposure_s


def _as_meteor(track: Passage) -> Passage:
    kept = Passage(**{name: getattr(track, name) for name in _TRUE_OF_A_METEOR})
    return replace(kept, kind="meteor", meteor_probability=1.0, correlation_reason="it is a meteor")


def _witness(group: Group) -> Passage:
    """Return the track whose kind and identity are the passage's: one that names an object."""
    named = [each.track for each in group.listed if each.track.correlation == "correlated"]
    return max(named, key=lambda track: track.snr, default=group.lead.track)


def _with_nature(track: Passage, witness: Passage, is_orbital: bool) -> Passage:
    """Give a track the kind and the identity of its passage."""
    if any(getattr(track, name) != getattr(witness, name) for name in _IDENTITY):
        identity = {name: getattr(witness, name) for name in _IDENTITY}
        residuals = dict.fromkeys(["cross_track_arcmin", "time_residual_s", "angle_residual_deg"])
        reason = "by another detection of the same passage"
        changes: dict[str, Any] = identity | residuals
        track = replace(track, **changes, correlation_reason=reason, candidates=witness.candidates)
    if not is_orbital:
        return replace(track, kind=witness.kind, meteor_probability=witness.meteor_probability)
    if witness.kind == "meteor":
        track = replace(track, correlation_reason="it was taken for a meteor when it was searched")
    return replace(track, kind="orbital", meteor_probability=0.0)


def _with_motion(
    track: Passage, seen: Seen, forwards: bool, rate_deg_s: Measured | None
) -> Passage:
    """Add the direction, the rate and the times of sharp ends, where the track has none yet."""
    if track.direction_deg is None and track.position_angle_deg is not None:
        turn_deg = 0 if forwards else 180
        track = replace(track, direction_deg=(track.position_angle_deg + turn_deg) % 360)
    if track.measured_rate_deg_s is None and rate_deg_s:
        rate, rate_err = rate_deg_s
        track = replace(track, measured_rate_deg_s=rate, measured_rate_err_deg_s=rate_err)
    if track.utc0 or track.utc1 or seen.frame.header_doubt:
        return track
    start_utc, exposure_s = seen.frame.start_utc, seen.frame.exposure_s
    assert start_utc and exposure_s
    times: dict[str, Any] = {}
    for end, is_rear in ((0, forwards), (1, not forwards)):
        if (err_px := sharp_err_px(track, end)) is not None:
            # The track's length over the exposure is the least that the rate can be.
            along_err_s = err_px / track.length_px * exposure_s
            times[f"utc{end}"] = start_utc + timedelta(seconds=0 if is_rear else exposure_s)
            times[f"utc{end}_err_s"] = math.hypot(along_err_s, start_slack_s(start_utc) / 2)
    return replace(track, **times)
