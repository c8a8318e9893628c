"""From a found line to the detection that users see."""

import math
import statistics
from dataclasses import replace

import numpy as np

from ilmt_streaks.detection.lines import FoundLine
from ilmt_streaks.detection.measure.cutout import flash_pattern
from ilmt_streaks.detection.measure.light_curve import VARIABLE_SHARE, variation
from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.detection.scan.candidates import Candidate
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import NOISE_WINDOW_SIGMA
from ilmt_streaks.imaging.strip import nearest_pixels
from ilmt_streaks.imaging.vectors import spaced

WIDE_RATIO = 1.5  # of the stars' width: the seeing does not change so much in one exposure
WIDTH_DOUBT = 3.0  # over the S/N, this is twice the relative error of a width
CURVED_SHARE = 0.3  # of the track's width
AXIS_DEG = 1.0  # within this, the levelling of rows and columns costs a faint track some S/N
SATURATED_SHARE = 0.1  # of the crest
MAX_CURVE_BINS = 128  # enough for a plot, and small in the database
CURVE_BIN_SNR = 4.0  # so that each point shows the track
KNOWN_BIN_SHARE = 0.05  # a bin with less of the best weight has its crest masked
SCATTER_FWHM = 5  # longer than a star with its wings
SCATTER_BINS = (4, 16)
MAX_EXCESS_SCATTER = 2.5  # more is the object's own variation, which is no error


def describe(frame: PreparedFrame, found: FoundLine) -> Detection:
    """Return a line's measurement, or the search's rough figures if it was not measured."""
    track = found.measurement
    detection = _measured(track) if track else _rough(frame, found.candidate)
    rows, columns = frame.pixels.shape
    detection = replace(
        detection,
        x0=min(max(detection.x0, 0.0), columns - 1.0),
        y0=min(max(detection.y0, 0.0), rows - 1.0),
        x1=min(max(detection.x1, 0.0), columns - 1.0),
        y1=min(max(detection.y1, 0.0), rows - 1.0),
        rejected=found.rejected,
        checks=dict(found.checks),
        reliability=found.reliability,
    )
    in_order = (round(detection.x0, 3), detection.y0) <= (round(detection.x1, 3), detection.y1)
    return detection if in_order else _reversed(detection)


def _reversed(found: Detection) -> Detection:
    return replace(
        found,
        x0=found.x1,
        y0=found.y1,
        x1=found.x0,
        y1=found.y0,
        end0=found.end1,
        end1=found.end0,
        end0_err_px=found.end1_err_px,
        end1_err_px=found.end0_err_px,
        bow_px=0.0 - found.bow_px,
        light_curve=found.light_curve[::-1],
        light_curve_err=found.light_curve_err[::-1],
    )


def _rough(frame: PreparedFrame, candidate: Candidate) -> Detection:
    line = candidate.line
    area_px = math.sqrt(math.pi) * line.sigma_px * line.length_px  # the sum of its shape's squares
    snr = max(candidate.height * math.sqrt(area_px) / frame.pixel_noise, candidate.snr)
    flux_err = frame.pixel_noise * math.sqrt(2 * area_px)
    low, high = line.span(frame.pixels.shape)
    return Detection(
        x0=line.x0,
        y0=line.y0,
        x1=line.x1,
        y1=line.y1,
        end0="edge" if -low < line.fwhm_px else "unknown",
        end1="edge" if high - line.length_px < line.fwhm_px else "unknown",
        snr=snr,
        fwhm_px=line.fwhm_px,
        flux=snr * flux_err,
        flux_err=flux_err,
        bow_px=line.bow_px,
    )


def _measured(track: Measurement) -> Detection:
    line, profile, (first, last) = track.line, track.profile, track.ends
    changes = variation(track.lit_outside_halos, line.length_px, profile.fwhm_px)
    changes = max(changes, float(flash_pattern(track.around, line, track.lit.along).std()))
    # An end on the edge is the centre of the last pixel, whose far half has light too.
    lit_px = line.length_px + sum(end.kind == "edge" for end in track.ends) / 2
    ends_err = math.hypot(first.err_px or 0, last.err_px or 0) * profile.flux_per_px
    height_err = profile.flux_per_px_err * lit_px * _excess_scatter(track)
    wobble_px = float(np.std(line.wobble_px or 0))
    light_curve, light_curve_err = _light_curve(track)
    return Detection(
        x0=line.x0,
        y0=line.y0,
        x1=line.x1,
        y1=line.y1,
        end0=first.kind,
        end1=last.kind,
        snr=_white_noise_snr(track) * math.hypot(1, changes),
        fwhm_px=track.true_fwhm_px,
        flux=profile.flux_per_px * lit_px,
        flux_err=math.hypot(height_err, ends_err),
        flags=_flags(track, changes),
        end0_err_px=first.err_px,
        end1_err_px=last.err_px,
        cross_err_px=math.hypot(track.cross_err_px, wobble_px),
        bow_px=line.bow_px,
        light_curve=light_curve,
        light_curve_err=light_curve_err,
    )


def _light_curve(track: Measurement) -> tuple[tuple[float | None, ...], tuple[float | None, ...]]:
    """Return the flux per pixel in bins that each show the track, and its errors."""
    length_px = track.line.length_px
    count = min((track.lit.snr / CURVE_BIN_SNR) ** 2, length_px / track.profile.fwhm_px)
    bins = track.lit.binned(0, length_px, min(round(count), MAX_CURVE_BINS))
    weights = (bins.weight * (bins.weight > KNOWN_BIN_SHARE * bins.weight.max())).tolist()
    pairs = zip(bins.signal.tolist(), weights, strict=True)
    fluxes = tuple(signal / weight if weight else None for signal, weight in pairs)
    return fluxes, tuple(weight**-0.5 if weight else None for weight in weights)


def _excess_scatter(track: Measurement) -> float:
    """Return how many times more than by noise the parts of a track differ, as faint stars make."""
    length_px = track.line.length_px
    count = round(np.clip(length_px / (SCATTER_FWHM * track.line.fwhm_px), *SCATTER_BINS))
    chi2, freedom = track.lit_outside_halos.binned(0, length_px, count).scatter()
    return min(max(math.sqrt(chi2 / freedom), 1), MAX_EXCESS_SCATTER)


def _white_noise_snr(track: Measurement) -> float:
    """Return sqrt(sum(s^2)) / sigma, with the track's own photon noise if the gain is known."""
    frame, strip = track.around.frame, track.cutout.strip
    light = track.profile.flux_per_px * track.profile(strip.across)
    # A bright track raises the map of the noise along itself.
    aside_px = 2 * NOISE_WINDOW_SIGMA * frame.sigma_px * frame.raster.binning
    sides = [track.line.part(0, track.line.length_px, x) for x in (-aside_px, 0, aside_px)]
    noise = statistics.median(map(frame.noise_along, sides))
    variance = (frame.pixel_noise * noise / frame.typical_noise) ** 2
    own_variance = light / frame.gain_e_per_adu if frame.gain_e_per_adu else 0
    per_px = np.sum(light**2 / (variance + own_variance)) * strip.step_px
    sharpening = track.profile.fwhm_px / track.true_fwhm_px  # Binning has blurred the profile.
    return math.sqrt(per_px * track.line.length_px * sharpening)


def _flags(track: Measurement, changes: float) -> tuple[str, ...]:
    line, frame = track.line, track.around.frame
    widest_px = (WIDE_RATIO + WIDTH_DOUBT / max(track.lit.snr, 1)) * frame.fwhm_px
    tests = {
        "curved": abs(line.bow_px) > CURVED_SHARE * line.fwhm_px,
        "variable": changes > VARIABLE_SHARE or track.cutout.knotty,
        "wide": track.true_fwhm_px > widest_px,
        "saturated": _is_saturated(frame, line),
        "along_axis": line.drift_px < math.radians(AXIS_DEG) * line.length_px,
    }
    return tuple(flag for flag, holds in tests.items() if holds)


def _is_saturated(frame: PreparedFrame, line: Line) -> bool:
    """Return whether much of the crest stands at one level, the highest in the frame."""
    x, y = line.points(spaced(0, line.length_px, MAX_CURVE_BINS))
    crest = np.nan_to_num(nearest_pixels(frame.pixels, x, y), nan=-np.inf)
    return bool(np.mean(crest == crest.max()) > SATURATED_SHARE and crest.max() >= frame.highest)
