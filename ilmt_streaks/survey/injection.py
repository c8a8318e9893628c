"""Add tracks to a copy of a frame's pixels, and search it again. Touches no database."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ilmt_streaks.detection.prepare.star_shape import StarShape, star_shape
from ilmt_streaks.detection.results import Detection, ImageSearch, UnusableImageError
from ilmt_streaks.frames.errors import FrameError
from ilmt_streaks.frames.frame import Frame, open_frame
from ilmt_streaks.frames.image import Pixels
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.pipeline.calibrate import calibrate
from ilmt_streaks.pipeline.derive.brightness import zero_point_of
from ilmt_streaks.pipeline.describe import describe_frame, place_track
from ilmt_streaks.pipeline.joining import shifted
from ilmt_streaks.pipeline.results import FrameResult
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.pipeline.windows import known_scale_arcsec, search_rows, window_rows, windows
from ilmt_streaks.reference.settings import ReferenceSettings
from ilmt_streaks.simulation.tracks import Optics, Track, add_track, track_through
from ilmt_streaks.sky.kinds import random_height_km
from ilmt_streaks.sky.photometry import magnitude_1deg_s, magnitude_at_rate, overhead_rate_deg_s
from ilmt_streaks.sky.settings import PhotometrySettings
from ilmt_streaks.store.queue.records import Baseline, Outcome
from ilmt_streaks.survey.settings import SurveySettings

THRESHOLD_RATIOS = (0.7, 20.0)  # from where nothing is found to where completeness is level
METEOR_SHARE = 0.25  # enough for their own efficiency; the orbits' matters more
_ENDING_INSIDE = 0.8  # of the lines across a square, only 21% join its left and right sides
_SHORTEST_SIDES = 0.25  # an orbit crosses the whole CCD, so few tracks are shorter
_MATCH_WIDTHS = 2.0  # a faint track's ends stray by about one width
_MATCH_OVERLAP = 0.25  # a line that only crosses the track covers far less of it


def inject_frame(
    path: Path, settings: PipelineSettings, survey: SurveySettings, baseline: Baseline
) -> tuple[Outcome, ...]:
    """Return the outcomes of tracks that were added to a frame, or to one window of a strip.

    The file is only read. Raises `FrameError` if it cannot be read or searched.
    """
    rng = np.random.default_rng(baseline.seed)
    if not baseline.had_reference:  # The store may have grown since the frame's own search.
        settings = settings.model_copy(update={"reference": ReferenceSettings()})
    with open_frame(path, settings) as opened:
        frame = calibrate(opened, settings, baseline.star_fit)
        choices = windows(frame.image.shape[0], window_rows(frame, settings))
        start, stop = choices[rng.integers(len(choices))]
        pixels = frame.rows(start, stop)
        optics = _optics(frame, pixels, settings, baseline)
        meteors = (rng.random(survey.injected_tracks) < METEOR_SHARE).tolist()
        tracks = [random_track(rng, pixels.shape, baseline, optics, meteor=x) for x in meteors]
        fluxes = [add_track(pixels, track, baseline.noise) for track in tracks]
        try:
            search = search_rows(pixels, [frame], start, settings)
        except UnusableImageError as error:
            if len(choices) == 1:
                raise FrameError(f"{path}: no search with injected tracks: {error}") from None
            search = _nothing_found(baseline)
        truths = [shifted(_truth(*each), start) for each in zip(tracks, fluxes, strict=True)]
        result = describe_frame(frame, search, settings)
        magnitudes = [_magnitude(each, frame, result, settings.photometry) for each in truths]
    return tuple(
        Outcome(
            snr=track.snr,
            angle_deg=truth.angle_deg,
            length_px=track.length_px,
            defocus_fwhm=round(track.defocus_px / track.fwhm_px, 3),
            magnitude=None if meteor else magnitude,
            kind="meteor" if meteor else "orbital",
            found_snr=found_snr(track, search.detections),
        )
        for track, truth, magnitude, meteor in zip(tracks, truths, magnitudes, meteors, strict=True)
    )


def random_track(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    baseline: Baseline,
    optics: Optics,
    *,
    meteor: bool,
) -> Track:
    """Return a track at any place and angle. Most end inside, as they do on a scanning CCD."""
    ends = _random_chord(rng, shape, ends_inside=rng.random() < _ENDING_INSIDE)
    snr = baseline.threshold_snr * math.exp(rng.uniform(*np.log(THRESHOLD_RATIOS)))
    track = Track(ends.x0, ends.y0, ends.x1, ends.y1, snr, baseline.fwhm_px)
    return optics.image_of(track, random_height_km(rng, meteor=meteor))


def _optics(frame: Frame, pixels: Pixels, settings: PipelineSettings, baseline: Baseline) -> Optics:
    """Return the frame's optics, or else ones that defocus by as many star widths as the ILMT's."""
    aperture_m, scale_arcsec = frame.aperture_m, known_scale_arcsec(frame, settings)
    if not (aperture_m and scale_arcsec):
        aperture_m = settings.ilmt.aperture_m
        scale_arcsec = settings.ilmt.fwhm_arcsec / baseline.fwhm_px
    return Optics(
        aperture_m=aperture_m,
        pixel_scale_arcsec=scale_arcsec,
        obstruction=settings.ilmt.obstruction if frame.obstruction is None else frame.obstruction,
        stars=star_shape(pixels) or StarShape.circular(baseline.fwhm_px),
    )


def found_snr(track: Track, detections: Sequence[Detection]) -> float | None:
    """Return the S/N of the strongest detection along the track, or None if there is none."""
    return max((float(each.snr) for each in detections if _lies_along(each, track)), default=None)


def _lies_along(found: Detection, track: Track) -> bool:
    """Return whether the two agree where they overlap. A faint track's ends often overshoot."""
    along, across = track.coordinates(np.r_[found.x0, found.x1], np.r_[found.y0, found.y1])
    order = np.argsort(along)
    shared = np.clip(along[order], 0, track.length_px)
    apart_px = np.abs(np.interp(shared, along[order], across[order])).max()
    return bool(
        shared[1] - shared[0] >= _MATCH_OVERLAP * track.length_px
        and apart_px <= _MATCH_WIDTHS * math.hypot(track.fwhm_px, track.defocus_px)
    )


def _random_chord(rng: np.random.Generator, shape: tuple[int, ...], *, ends_inside: bool) -> Line:
    radius_px = math.hypot(*shape) / 2
    while True:
        angle, offset_px = rng.uniform(0, math.tau), rng.uniform(-radius_px, radius_px)
        x, y = (
            shape[1] / 2 - offset_px * math.sin(angle),
            shape[0] / 2 + offset_px * math.cos(angle),
        )
        through = track_through(x, y, math.degrees(angle), 2 * radius_px, snr=1, fwhm_px=1)
        line = Line(through.x0, through.y0, through.x1, through.y1, through.fwhm_px)
        enters, leaves = line.span(shape)
        stop = rng.uniform(enters, leaves) if ends_inside else leaves
        if stop - enters >= _SHORTEST_SIDES * min(shape):
            return line.part(enters, stop)


def _nothing_found(baseline: Baseline) -> ImageSearch:
    """Return an empty search. Unusable rows are in a strip's hours, so their tracks are lost."""
    return ImageSearch(
        detections=(),
        rejected=(),
        fwhm_px=baseline.fwhm_px,
        noise=baseline.noise,
        masked_fraction=1.0,
        threshold_snr=baseline.threshold_snr,
        warnings=(),
    )


def _truth(track: Track, flux: float) -> Detection:
    return Detection(
        x0=track.x0,
        y0=track.y0,
        x1=track.x1,
        y1=track.y1,
        end0="edge",
        end1="edge",
        snr=track.snr,
        fwhm_px=track.fwhm_px,
        flux=flux,
        flux_err=0.0,
    )


def _magnitude(
    truth: Detection, frame: Frame, result: FrameResult, settings: PhotometrySettings
) -> float | None:
    """Return the magnitude of an object at the limit's height that would leave this track."""
    passage = place_track(truth, frame)
    zero_point = zero_point_of(result, passage.track_zero_point, settings)
    if zero_point is None or result.pixel_scale_arcsec is None:
        return None
    length_deg = truth.length_px * result.pixel_scale_arcsec / 3600
    at_1deg_s = magnitude_1deg_s(truth.flux, length_deg, zero_point.value)
    return float(magnitude_at_rate(at_1deg_s, overhead_rate_deg_s(settings.limit_height_km)))
