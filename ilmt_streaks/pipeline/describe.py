"""From an open frame and its tracks to the stored fields."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.curvature import field_warning
from ilmt_streaks.detection.results import Detection, ImageSearch
from ilmt_streaks.frames.frame import Frame
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.frames.layout import Layout
from ilmt_streaks.frames.observation import Calibration, Observation
from ilmt_streaks.frames.wcs import Locator
from ilmt_streaks.pipeline.derive.brightness import limiting_magnitude, zero_point_of
from ilmt_streaks.pipeline.geometry import utc
from ilmt_streaks.pipeline.results import FrameResult, Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.arc import Arc

_TRACK_SAMPLES = 33  # the zero point changes little between them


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
        masked_fraction=_masked_share_of_sky(frame, search),
        reference_frames=search.reference_frames,
        depth=search.depth,
        model_checksum=search.model_checksum,
        threshold_snr=search.threshold_snr,
        seconds=0.0,
        filter=frame.filter,
        aperture_m=frame.aperture_m,
        latitude_deg=site.latitude_deg if site else None,
        longitude_deg=site.longitude_deg if site else None,
        height_m=site.height_m if site else None,
    )
    result = _with_place(_with_times(result, frame.observation), frame)
    result = _with_calibration(result, frame.calibration)
    of_header = frame.observation.warnings
    of_camera = (*_warnings(frame, search), *_lacks(result, settings))
    topics = {note: note for note in (*of_header, *of_camera)}
    if too_wide := _field_warning(frame, result):
        of_camera, topics[too_wide] = (too_wide, *of_camera), "field"
    return replace(
        result,
        header_doubt=frame.observation.time_doubt or frame.observation.position_doubt,
        star_fit=frame.star_fit,
        scan_doubt=frame.observation.scan_doubt,
        contradiction=frame.observation.contradiction,
        limiting_magnitude=limiting_magnitude(result, settings.photometry),
        warnings=(*of_header, *search.warnings, *of_camera),
        camera_warnings=topics,
    )


def place_track(track: Detection, frame: Frame, locate: Locator | None = None) -> Passage:
    """The track with its ends on the sky, and with what the stars tell of its part of the frame.

    `locate` stands in for the frame's own.
    """
    passage = _with_stars(Passage(**vars(track)), frame.calibration)
    passage = _with_ends_in_file(passage, frame.image)
    if (locate := locate or frame.observation.locate) is None:
        return passage
    arc = Arc(locate(track.x0, track.y0), locate(track.x1, track.y1))
    return replace(
        passage,
        ra0_deg=arc.end0[0],
        dec0_deg=arc.end0[1],
        ra1_deg=arc.end1[0],
        dec1_deg=arc.end1[1],
        position_angle_deg=arc.position_angle_deg,
        position_source=frame.observation.position_source,
    )


def pixel_scale_arcsec(frame: Frame) -> float | None:
    """At the centre."""
    if (locate := frame.observation.locate) is None:
        return None
    y, x = (size / 2 for size in frame.image.shape)
    steps = (Arc(locate(x, y), locate(x + dx, y + dy)) for dx, dy in ((1, 0), (0, 1)))
    return 3600 * math.sqrt(math.prod(step.length_deg for step in steps))


def _masked_share_of_sky(frame: Frame, search: ImageSearch) -> float:
    """Return the masked fraction without the overscan, which the search counts as masked."""
    sky_share = frame.section.pixels / math.prod(frame.image.shape)
    return max(0.0, (search.masked_fraction - (1 - sky_share)) / sky_share)


def _with_ends_in_file(passage: Passage, image: FitsImage) -> Passage:
    if image.layout == Layout():
        return passage
    x0, y0 = image.layout.file_point(passage.x0, passage.y0, image.shape[0])
    x1, y1 = image.layout.file_point(passage.x1, passage.y1, image.shape[0])
    return replace(passage, file_x0=x0, file_y0=y0, file_x1=x1, file_y1=y1)


def _with_stars(passage: Passage, calibration: Calibration | None) -> Passage:
    if calibration is None:
        return passage
    along = np.linspace((passage.x0, passage.y0), (passage.x1, passage.y1), _TRACK_SAMPLES)
    err_arcsec = float(calibration.position_err_arcsec(along[[0, -1]]).max())
    passage = replace(passage, position_err_arcsec=err_arcsec)
    if calibration.zero_point is None:
        return passage
    # A steady object's counts follow the mean response, and not the mean of its logarithm.
    response = np.mean(10 ** (0.4 * calibration.zero_point.at(along)))
    return replace(passage, track_zero_point=2.5 * math.log10(response))


def _with_calibration(result: FrameResult, calibration: Calibration | None) -> FrameResult:
    if calibration is None:
        return result
    zero_point = calibration.zero_point
    return replace(
        result,
        star_list=calibration.star_list,
        star_list_checksum=calibration.star_list_checksum,
        solved_from=calibration.solved_from,
        n_stars=calibration.n_stars,
        astrometry_rms_arcsec=calibration.rms_arcsec,
        pointing_offset_arcsec=calibration.offset_arcsec,
        zero_point=zero_point.typical if zero_point else None,
        zero_point_err=zero_point.err if zero_point else None,
        zero_point_band=zero_point.band if zero_point else None,
    )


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
    rows, columns = frame.section
    bottom, top = rows.start - 0.5, rows.stop - 0.5
    left, right = columns.start - 0.5, columns.stop - 0.5
    middle = (bottom + top) / 2
    ra_deg, dec_deg = locate((left + right) / 2, middle)
    corners = ((left, bottom), (right, bottom), (right, top), (left, top))
    return replace(
        result,
        position_source=frame.observation.position_source,
        ra_deg=ra_deg,
        dec_deg=dec_deg,
        footprint_deg=tuple(locate(*corner) for corner in corners),
        pixel_scale_arcsec=scale_arcsec,
        width_deg=Arc(locate(left, middle), locate(right, middle)).length_deg,
        area_deg2=frame.section.pixels * (scale_arcsec / 3600) ** 2,
    )


def _warnings(frame: Frame, search: ImageSearch) -> list[str]:
    notes = [*frame.warnings]
    if search.detections and frame.aperture_m is None:
        notes.append("no aperture, so widths give no range and kinds stay unknown; see --aperture")
    return notes


def _field_warning(frame: Frame, result: FrameResult) -> str | None:
    if not (scale := result.pixel_scale_arcsec):
        return None
    # A drift scan's field is its CCD, however long the strip.
    side_px = result.shape[1] if frame.instrument == "ilmt" else max(result.shape)
    return field_warning(side_px * scale / 3600, result.fwhm_px * scale)


def _lacks(frame: FrameResult, settings: PipelineSettings) -> Iterator[str]:
    """What the frame is without, and what that costs."""
    cost = "no identification and no magnitudes"
    if frame.scan_doubt:
        yield f"tracks get no time: {frame.scan_doubt}"
    if frame.start_utc is None:
        yield f"the header gives no readable date and time, so no times, {cost}"
    if frame.exposure_s is None:
        yield f"the header gives no exposure, so no times, {cost}"
    if frame.position_source is None:
        yield f"no WCS and no star solution, so no position on the sky, {cost}"
    if zero_point_of(frame, frame.zero_point, settings.photometry) is None:
        which = f" for the filter {frame.filter!r}" if frame.filter else ""
        yield f"no zero point{which}, from stars or settings, so no magnitudes and no sizes"
    elif frame.latitude_deg is None:
        yield "no site, so no identification, and a magnitude only for a track with two sharp ends"
