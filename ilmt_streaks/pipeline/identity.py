"""A passage's kind, time, identity, brightness and size, from stored fields alone: no pixels."""

import math
from dataclasses import fields, replace

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.pipeline.derive.kind import with_kind
from ilmt_streaks.pipeline.derive.physical import (
    view_of,
    with_any_height,
    with_meteor_heights,
    with_physical_fields,
)
from ilmt_streaks.pipeline.geometry import clock_of, site_of, utc
from ilmt_streaks.pipeline.results import Candidate, FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.catalogue import Catalogue
from ilmt_streaks.sky.identification import Identity, Match, Sighting, identify
from ilmt_streaks.sky.timing import Span, Timing, scan_timing, stare_timing

_ROUGH_DIRECTION_ERR_DEG = 0.3  # stars would trail by 20 px if the camera were turned this far
_FROM_PIXELS = (
    *(each.name for each in fields(Detection)),
    *("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg", "position_angle_deg", "position_source"),
    *("position_err_arcsec", "track_zero_point", "pictures"),
    *("file_x0", "file_y0", "file_x1", "file_y1"),
)


def identify_passage(
    passage: Passage, frame: FrameResult, settings: PipelineSettings, catalogue: Catalogue | None
) -> Passage:
    """Work out afresh every field that follows from the ends, whatever it held before.

    `frame` is the one that the passage belongs to; its `detections` are not used. No file is read.
    Without a `catalogue` the result is `unchecked`, and still has its times and magnitude.
    """
    passage = Passage(
        **{name: getattr(passage, name) for name in _FROM_PIXELS}, filter=frame.filter
    )
    arc = _arc(passage)
    timing = _timing(passage, frame, arc, settings)
    identity = _identity(passage, frame, arc, timing, settings, catalogue)
    match = identity.matches[0] if identity.correlation == "correlated" else None
    # The Earth's shadow and the track's direction tell nothing while the scan is in doubt.
    can_view = match or not frame.scan_doubt
    view = view_of(frame, arc, timing) if arc and timing and can_view else None
    passage = with_kind(passage, identity, arc, timing, view)
    if passage.kind == "meteor":
        # Its ends are where it lit up and burnt out, or left the field within milliseconds.
        passage = _with_identity(passage, _unchecked("it is a meteor"))
        passage = with_meteor_heights(passage, view)
        if timing is None or frame.scan_doubt:
            return passage
        return _with_times(passage, timing.untimed(), timing.untimed().window())
    timing = match.timing if match else timing
    passage = _with_identity(passage, identity)
    if timing is None:
        return passage
    # Where only the date is in doubt, a known object confirms it.
    if not frame.scan_doubt or (match and not _rows_in_doubt(frame)):
        passage = _with_times(passage, timing, match.window if match else timing.window())
    if view is None and site_of(frame):
        passage = with_any_height(passage)
    if arc is None:
        return passage
    return with_physical_fields(passage, frame, arc, timing, view, match, settings.photometry)


def _rows_in_doubt(frame: FrameResult) -> bool:
    """Tell whether the rows may have other times of day than the frame's clock gives them."""
    is_unplaced = frame.position_source not in ("wcs", "stars")
    return bool(frame.scan_doubt and (is_unplaced or frame.contradiction or not clock_of(frame)))


def _arc(passage: Passage) -> Arc | None:
    ra0, dec0, ra1, dec1 = passage.ra0_deg, passage.dec0_deg, passage.ra1_deg, passage.dec1_deg
    if ra0 is None or dec0 is None or ra1 is None or dec1 is None or (ra0, dec0) == (ra1, dec1):
        return None
    return Arc((ra0, dec0), (ra1, dec1))


def _timing(
    passage: Passage, frame: FrameResult, arc: Arc | None, settings: PipelineSettings
) -> Timing | None:
    if (clock := clock_of(frame)) and arc:
        timing = scan_timing(passage, clock, arc.length_deg, settings.ilmt.slowest_rate_deg_s)
        return timing.untimed() if _rows_in_doubt(frame) else timing
    if frame.start_utc and frame.exposure_s:
        return stare_timing(passage, frame.start_utc.timestamp(), frame.exposure_s)
    return None


def _identity(
    passage: Passage,
    frame: FrameResult,
    arc: Arc | None,
    timing: Timing | None,
    settings: PipelineSettings,
    catalogue: Catalogue | None,
) -> Identity:
    site = site_of(frame)
    if catalogue is None:
        return _unchecked("there is no catalogue")
    if timing is None:
        return _unchecked("the frame has no time or no exposure")
    if arc is None:
        return _unchecked("the frame has no position")
    if site is None:
        return _unchecked("the telescope's site is not set")
    rough = passage.position_source == "clock"
    err_arcsec = 60 * settings.ilmt.pointing_error_arcmin if rough else passage.position_err_arcsec
    across_rad = math.sqrt(2) * (passage.cross_err_px or passage.fwhm_px / 2) / passage.length_px
    sighting = Sighting(
        site=site,
        arc=arc,
        timing=timing,
        position_err_deg=(err_arcsec or 0) / 3600,
        direction_err_deg=math.hypot(math.degrees(across_rad), _ROUGH_DIRECTION_ERR_DEG * rough),
    )
    identity = identify(sighting, catalogue, settings.identification)
    doubt = frame.scan_doubt or frame.header_doubt
    if abs(frame.clock_offset_s or 0) > settings.ilmt.clock_tolerance_s:
        source = "stars" if frame.position_source == "stars" else "WCS"
        doubt = f"the frame's {source} and UTSTART disagree on the time"
    return _unchecked(doubt) if doubt and identity.correlation == "uncorrelated" else identity


def _unchecked(reason: str) -> Identity:
    return Identity(correlation="unchecked", reason=reason)


def _with_identity(passage: Passage, identity: Identity) -> Passage:
    passage = replace(
        passage,
        correlation=identity.correlation,
        correlation_reason=identity.reason,
        chance_probability=identity.chance,
    )
    if identity.correlation != "correlated":
        return replace(passage, candidates=tuple(map(_candidate, identity.matches)))
    match = identity.matches[0]
    return replace(
        passage,
        cospar_id=match.approach.elements.cospar_id,
        element_age_days=match.approach.age_days,
        predicted_utc=utc(match.approach.time),
        **vars(_candidate(match)),
    )


def _candidate(match: Match) -> Candidate:
    return Candidate(
        norad_id=match.approach.elements.norad_id,
        object_name=match.approach.elements.object_name,
        cross_track_arcmin=math.degrees(match.cross_track_rad) * 60,
        time_residual_s=match.time_residual_s,
        angle_residual_deg=math.degrees(match.angle_residual_rad),
    )


def _with_times(passage: Passage, timing: Timing, window: Span) -> Passage:
    first, second = timing.ends
    return replace(
        passage,
        utc_earliest=utc(window[0]),
        utc_latest=utc(window[1]),
        utc0=utc(first.value) if first else None,
        utc0_err_s=first.err if first else None,
        utc1=utc(second.value) if second else None,
        utc1_err_s=second.err if second else None,
    )
