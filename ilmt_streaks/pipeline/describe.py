"""From an open frame and its tracks to the stored fields."""

import math
from dataclasses import replace

from ilmt_streaks.detection.curvature import field_warning
from ilmt_streaks.detection.results import Detection, ImageSearch
from ilmt_streaks.frames.frame import Frame
from ilmt_streaks.frames.image import choice_warning
from ilmt_streaks.frames.observation import Observation
from ilmt_streaks.frames.wcs import Locator
from ilmt_streaks.pipeline.geometry import utc
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.arc import Arc


def describe_frame(frame: Frame, search: ImageSearch, settings: PipelineSettings) -> FrameResult:
    """The frame's own fields, with no detections yet."""
    site = frame.observation.site
    result = FrameResult(
        path=str(frame.image.path),
        hdu=frame.image.index,
        shape=frame.image.shape,
        instrument=frame.instrument,
        fwhm_px=search.fwhm_px,
        noise=search.noise,
        masked_fraction=search.masked_fraction,
        threshold_snr=search.threshold_snr,
        seconds=0.0,
        filter=frame.filter,
        aperture_m=frame.aperture_m,
        latitude_deg=site.latitude_deg if site else None,
        longitude_deg=site.longitude_deg if site else None,
        height_m=site.height_m if site else None,
    )
    result = _with_place(_with_times(result, frame.observation), frame)
    notes = (*frame.observation.warnings, *search.warnings, *_warnings(frame, result, settings))
    return replace(result, warnings=notes)


def place_track(track: Detection, locate: Locator | None, frame: FrameResult) -> Passage:
    """The track with its ends on the sky."""
    passage = Passage(**vars(track))
    if locate is None:
        return passage
    arc = Arc(locate(track.x0, track.y0), locate(track.x1, track.y1))
    return replace(
        passage,
        ra0_deg=arc.end0[0],
        dec0_deg=arc.end0[1],
        ra1_deg=arc.end1[0],
        dec1_deg=arc.end1[1],
        position_angle_deg=arc.position_angle_deg,
        position_source=frame.position_source,
    )


def pixel_scale_arcsec(frame: Frame) -> float | None:
    """At the centre."""
    if (locate := frame.observation.locate) is None:
        return None
    y, x = (size / 2 for size in frame.image.shape)
    steps = (Arc(locate(x, y), locate(x + dx, y + dy)) for dx, dy in ((1, 0), (0, 1)))
    return 3600 * math.sqrt(math.prod(step.length_deg for step in steps))


def _with_times(result: FrameResult, observation: Observation) -> FrameResult:
    start, exposure_s, clock = observation.start, observation.exposure_s, observation.clock
    if start is None:
        return replace(result, exposure_s=exposure_s)
    result = replace(result, start_utc=utc(start), exposure_s=exposure_s, observed_s=exposure_s)
    if clock is None:
        return replace(result, end_utc=utc(start + exposure_s) if exposure_s else None)
    rows = result.shape[0]
    return replace(
        result,
        end_utc=utc(clock.readout(rows)),
        # The ramp's rows are exposed for half the time, on average.
        observed_s=(rows - observation.ramp_rows / 2) * clock.row_period_s,
        scan_start_utc=utc(clock.row0_time),
        row_period_s=clock.row_period_s,
        clock_err_s=clock.err_s,
        clock_offset_s=observation.clock_offset_s,
    )


def _with_place(result: FrameResult, frame: Frame) -> FrameResult:
    locate, scale_arcsec = frame.observation.locate, pixel_scale_arcsec(frame)
    if locate is None or scale_arcsec is None:
        return result
    rows, columns = result.shape
    top, right, middle = rows - 0.5, columns - 0.5, (rows - 1) / 2
    ra_deg, dec_deg = locate((columns - 1) / 2, middle)
    corners = ((-0.5, -0.5), (right, -0.5), (right, top), (-0.5, top))
    return replace(
        result,
        position_source="clock" if frame.observation.rough else "wcs",
        ra_deg=ra_deg,
        dec_deg=dec_deg,
        footprint_deg=tuple(locate(*corner) for corner in corners),
        pixel_scale_arcsec=scale_arcsec,
        width_deg=Arc(locate(-0.5, middle), locate(right, middle)).length_deg,
        area_deg2=rows * columns * (scale_arcsec / 3600) ** 2,
    )


def _warnings(frame: Frame, result: FrameResult, settings: PipelineSettings) -> list[str]:
    notes: list[str | None] = []
    if frame.image.other_images and settings.hdu is None:
        notes.append(choice_warning(frame.image))
    if scale := result.pixel_scale_arcsec:
        # A drift scan's field is its CCD, however long the strip.
        side_px = result.shape[1] if frame.instrument == "ilmt" else max(result.shape)
        notes.append(field_warning(side_px * scale / 3600, result.fwhm_px * scale))
    zero_points = settings.photometry.zero_points
    if zero_points and frame.filter not in zero_points:
        notes.append(f"no zero point is set for the filter {frame.filter!r}, so no magnitudes")
    return [note for note in notes if note]
