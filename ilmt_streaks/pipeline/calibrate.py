"""A frame calibrated on its stars: the stages, in order."""

import hashlib
import math
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import erfa
import numpy as np

from ilmt_streaks import __version__
from ilmt_streaks.calibration.astrometry import (
    MAX_LISTED,
    Circle,
    Pairs,
    RoughPosition,
    Solution,
    pair_stars,
    solve,
)
from ilmt_streaks.calibration.columns import ANY_BAND, filter_band
from ilmt_streaks.calibration.errors import CalibrationError, OtherSkyError
from ilmt_streaks.calibration.frame_stars import frame_stars
from ilmt_streaks.calibration.photometry import (
    column_levels,
    fit_zero_point,
    whole_light,
    zero_point_err,
)
from ilmt_streaks.calibration.plane import Plane
from ilmt_streaks.calibration.star_fit import StarFit
from ilmt_streaks.calibration.star_list import open_star_list
from ilmt_streaks.calibration.surface import grid
from ilmt_streaks.frames.frame import Frame
from ilmt_streaks.frames.ilmt import ilmt_observation
from ilmt_streaks.frames.observation import Calibration, ZeroPoint, stated_pointing, stated_scale
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.pipeline.describe import pixel_scale_arcsec
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.arc import Arc
from ilmt_streaks.sky.earth import year_of
from ilmt_streaks.sky.photometry import MAG_PER_SHARE

_UNSOLVED = "not calibrated on the stars"
_BLOCK_ROWS = 4096  # a strip is read and matched this much at a time
_SCALE_TOLERANCE = 0.01  # moves a track at the side by 7 arcsec; distortion does a tenth of that
_PERIOD_TOLERANCE = 0.002  # makes 2 s over a strip
AIR_PX = 2.0  # the air may shift a frame's last row against its first by this much
_LEAST_RAMP_SHARE = 0.25  # of a full exposure: below it, an error in the ramp's start counts


class _Block(NamedTuple):
    pairs: Pairs
    fwhm_px: float
    flux: Vector
    flux_err: Vector
    wings_err_mag: float


def calibrate(frame: Frame, settings: PipelineSettings, earlier_fit: str | None = None) -> Frame:
    """Return the frame with the position, clock and zero point that its stars give.

    Without a star list it is returned as it is; if the stars give nothing, with a warning.
    `earlier_fit` is the `star_fit` of a search of the same pixels, and spares the work if it holds.
    """
    if settings.stars.file is None:
        return frame
    try:
        rough = _rough_position(frame, settings)
    except CalibrationError as error:
        return _warned(frame, f"{_UNSOLVED}: {error}")
    premises = _premises(rough, settings)
    fit = StarFit.from_json(earlier_fit, premises) if earlier_fit else None
    if fit is None:
        fit = _fit_stars(frame, rough, settings, premises)
    frame = replace(frame, star_fit=fit.to_json())
    if fit.correction:
        frame = _with_solution(frame, Solution(rough, fit.correction), fit, settings)
    elif fit.is_other_sky and rough.source == "clock":
        observation = frame.observation.contradicted("the stars are not where the clock puts them")
        frame = replace(frame, observation=observation)
    return _warned(frame, fit.warning) if fit.warning else frame


def _premises(rough: RoughPosition, settings: PipelineSettings) -> str:
    """Return a checksum of all that a fit rests on besides the pixels and the stars."""
    chosen = settings.model_dump_json(exclude={"hdu", "reference"}, exclude_defaults=True)
    centre = np.round(rough.plane.to_sky(np.zeros((1, 2))), 6).tolist()
    return hashlib.sha256(f"{__version__} {chosen} {centre} {rough.shape}".encode()).hexdigest()


def _fit_stars(
    frame: Frame, rough: RoughPosition, settings: PipelineSettings, premises: str
) -> StarFit:
    """Find the frame's stars in the list, and fit its position and its zero point to them."""
    assert settings.stars.file
    try:
        star_list = open_star_list(settings.stars.file)
        band = star_list.band_for(frame.filter, settings.stars.band)
        year = year_of(frame.observation.start) if frame.observation.start else None
        circle = partial(star_list.circle, band=band, year=year, limit=MAX_LISTED)
        blocks = _matched_blocks(frame, rough, circle, settings)
        pairs = Pairs.joined([each.pairs for each in blocks])
        fwhm_px = float(np.median([each.fwhm_px for each in blocks]))
        correction, n_stars, rms_arcsec = solve(pairs, fwhm_px, rough)
    except CalibrationError as error:
        is_other_sky = isinstance(error, OtherSkyError)
        return StarFit(
            premises=premises, warning=f"{_UNSOLVED}: {error}", is_other_sky=is_other_sky
        )
    fit = StarFit(
        premises=premises,
        star_list=star_list.name,
        star_list_checksum=star_list.checksum,
        correction=correction,
        n_stars=n_stars,
        rms_arcsec=rms_arcsec,
        fwhm_px=fwhm_px,
    )
    try:
        return _with_zero_point(fit, frame, blocks, pairs, band)
    except CalibrationError as error:
        return replace(fit, warning=f"the stars give no zero point: {error}")


def _rough_position(frame: Frame, settings: PipelineSettings) -> RoughPosition:
    observation, cards = frame.observation, frame.image.cards
    if observation.locate:
        centre, scale = observation.locate(*frame.centre), pixel_scale_arcsec(frame)
    elif pointing := stated_pointing(cards):
        centre, scale = pointing, settings.stars.pixel_scale_arcsec or stated_scale(cards)
    else:
        raise CalibrationError("the header has no WCS and no pointing to start from")
    if scale is None:
        raise CalibrationError("the header has no pixel scale; set stars.pixel_scale_arcsec")
    return RoughPosition(
        source=observation.position_source or "pointing",
        plane=Plane.at(centre, scale, observation.clock.row0_time if observation.clock else None),
        to_sky=observation.to_sky,
        shape=frame.image.shape,
        radius_deg=settings.stars.search_radius_arcmin / 60,
    )


def _matched_blocks(
    frame: Frame, rough: RoughPosition, circle: Circle, settings: PipelineSettings
) -> list[_Block]:
    """Match each block of rows alone, so that cloud over one costs the others nothing."""
    rows = frame.image.shape[0]
    edges = np.linspace(0, rows, max(1, round(rows / _BLOCK_ROWS)) + 1).astype(int).tolist()
    blocks, errors = [], []
    for start, stop in pairwise(edges):
        try:
            blocks.append(_matched_block(frame, (start, stop), rough, circle, settings))
        except CalibrationError as error:
            errors.append(error)
    if not blocks:
        raise errors[len(errors) // 2]  # the first may be a ramp's
    return blocks


def _matched_block(
    frame: Frame,
    rows: tuple[int, int],
    rough: RoughPosition,
    circle: Circle,
    settings: PipelineSettings,
) -> _Block:
    pixels, origin = frame.rows(*rows), np.array([0, rows[0]])
    if frame.instrument == "ilmt":
        pixels -= column_levels(pixels)
    failure = CalibrationError("hardly any stars were found in the frame")
    for fwhm_px, stars in frame_stars(pixels, _stated_fwhm_px(frame, settings)):
        try:
            pairs = pair_stars(stars._replace(xy=stars.xy + origin), fwhm_px, rows, rough, circle)
        except CalibrationError as error:
            failure = error
        else:
            return _Block(pairs, fwhm_px, *whole_light(pixels, pairs.xy - origin, fwhm_px))
    raise failure


def _stated_fwhm_px(frame: Frame, settings: PipelineSettings) -> float | None:
    if settings.detection.fwhm_px or frame.instrument != "ilmt":
        return settings.detection.fwhm_px
    scale_arcsec = pixel_scale_arcsec(frame) or settings.ilmt.pixel_scale_arcsec
    return settings.ilmt.fwhm_arcsec / scale_arcsec


def _with_solution(
    frame: Frame, solution: Solution, fit: StarFit, settings: PipelineSettings
) -> Frame:
    if frame.instrument == "ilmt":
        observation = ilmt_observation(
            frame.image, settings.keywords, settings.ilmt, by_stars=solution.to_sky
        )
    else:
        observation = replace(
            frame.observation, to_sky=solution.to_sky, position_source="stars", position_doubt=None
        )
    east_px, north_px = solution.correction(np.array([frame.centre]))[0]
    # Along a scan, an offset is the clock's.
    offset_px = north_px if observation.clock else math.hypot(east_px, north_px)
    calibration = Calibration(
        star_list=fit.star_list,
        star_list_checksum=fit.star_list_checksum,
        solved_from=solution.rough.source,
        n_stars=fit.n_stars,
        fwhm_px=fit.fwhm_px,
        rms_arcsec=fit.rms_arcsec,
        zero_point=_zero_point(fit),
        offset_arcsec=float(offset_px * solution.rough.plane.pixel_rad / erfa.DAS2R),
        position_err_arcsec=solution.err_arcsec,
    )
    solved = replace(frame, observation=observation, calibration=calibration)
    if solution.rough.source != "clock" or observation.contradiction:
        return solved
    if finding := _against_settings(solved, settings.ilmt.binned()):
        observation = replace(observation, contradiction=finding).warned(finding)
    return replace(solved, observation=observation)


def _against_settings(frame: Frame, ilmt: IlmtSettings) -> str | None:
    """Return what a raw frame's stars deny. It spoils only the frames that have no stars."""
    clock, step_arcsec = frame.observation.clock, column_step_arcsec(frame)
    if (step_arcsec < 0) != ilmt.dec_falls_with_column:
        return "the stars show that the frame is mirrored"
    if not math.isclose(abs(step_arcsec), ilmt.pixel_scale_arcsec, rel_tol=_SCALE_TOLERANCE):
        return f"the stars show a pixel of {abs(step_arcsec):.4f} arcsec"
    tolerance = _PERIOD_TOLERANCE + AIR_PX / frame.image.shape[0]
    if clock and not math.isclose(clock.row_period_s, ilmt.row_period_s, rel_tol=tolerance):
        return f"the stars show a row period of {clock.row_period_s:.6f} s"
    return None


def column_step_arcsec(frame: Frame) -> float:
    """Return how far north each column of a located scan lies of the one before it."""
    assert frame.observation.locate
    middle_row, columns = frame.centre[1], frame.image.shape[1]
    first = frame.observation.locate(0, middle_row)
    last = frame.observation.locate(columns, middle_row)
    step_arcsec = 3600 * Arc(first, last).length_deg / columns
    return math.copysign(step_arcsec, last[1] - first[1])


def _with_zero_point(
    fit: StarFit, frame: Frame, blocks: list[_Block], pairs: Pairs, band: str | None
) -> StarFit:
    observation, shape = frame.observation, frame.image.shape
    if band is None:
        raise CalibrationError("the list has no magnitudes")
    if observation.exposure_s is None:
        raise CalibrationError("the frame has no exposure")
    flux = np.concatenate([each.flux for each in blocks])
    errs = MAG_PER_SHARE * np.concatenate([each.flux_err for each in blocks]) / flux
    exposed = np.minimum((pairs.xy[:, 1] + 1) / max(observation.ramp_rows, 1), 1)
    seconds = np.where(exposed >= _LEAST_RAMP_SHARE, exposed * observation.exposure_s, np.nan)
    zero_points = pairs.magnitude + 2.5 * np.log10(flux / seconds)
    surface = fit_zero_point(pairs.xy, zero_points, errs, shape, is_scan=bool(observation.clock))
    wings_err_mag = float(np.nanmedian([each.wings_err_mag for each in blocks]))
    fit = replace(fit, zero_point=surface, band=band, wings_err_mag=wings_err_mag)
    if band == ANY_BAND or filter_band(frame.filter) in (band, None):
        return fit
    return replace(
        fit, warning=f"magnitudes are in the list's band {band}, not in {frame.filter!r}"
    )


def _zero_point(fit: StarFit) -> ZeroPoint | None:
    if (surface := fit.zero_point) is None:
        return None
    everywhere = grid(surface.shape)
    return ZeroPoint(
        band=fit.band,
        typical=float(np.median(surface(everywhere))),
        err=zero_point_err(float(np.median(surface.err(everywhere))), fit.wings_err_mag),
        at=lambda xy: surface(np.clip(xy, 0, surface.shape[::-1]))[:, 0],
    )


def _warned(frame: Frame, warning: str) -> Frame:
    return replace(frame, observation=frame.observation.warned(warning))
