"""From a measurement to the detection that users see."""

import math

import numpy as np

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.detection.measure.cutout import flash_pattern
from ilmt_streaks.detection.measure.light_curve import VARIABLE_SHARE, variation
from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.detection.results import Detection
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.vectors import median, spaced

WIDE_RATIO = 1.5  # of the stars' width: the seeing does not change so much in one exposure
CURVED_SHARE = 0.3  # of the track's width
AXIS_DEG = 1.0  # within this, the levelling of rows and columns costs a faint track some S/N
MAX_CURVE_BINS = 128  # enough for a plot, and small in the database
CURVE_BIN_SNR = 4.0  # so that each point shows the track
SCATTER_FWHM = 5  # longer than a star with its wings
MAX_EXCESS_SCATTER = 2.5  # more is the object's own variation, which is no error
KNOWN_BIN_SHARE = 0.05  # a bin with less of the best weight has its crest masked


def describe(track: Measurement) -> Detection:
    image, pixels = track.around.image, track.around.image.pixels
    line, ends, profile = track.line, track.ends, track.profile
    changes = variation(track.lit_outside_halos, line.length_px, profile.fwhm_px)
    changes = max(changes, float(flash_pattern(track.around, line, track.lit.along).std()))
    # An end on the edge is the centre of the last pixel, whose far half has light too.
    lit_px = line.length_px + sum(end.kind == "edge" for end in ends) / 2
    ends_err = math.hypot(*(end.err_px or 0 for end in ends)) * profile.flux_per_px
    snr = _white_noise_snr(track, image) * math.hypot(1, changes)
    count = min(round((track.lit.snr / CURVE_BIN_SNR) ** 2), int(line.length_px / profile.fwhm_px))
    bins = track.lit.binned(0, line.length_px, min(count, MAX_CURVE_BINS))
    weight = bins.weight * (bins.weight > KNOWN_BIN_SHARE * bins.weight.max())
    pairs = list(zip(bins.signal.tolist(), weight.tolist(), strict=True))
    way = 1 if (round(line.x0, 3), line.y0) <= (round(line.x1, 3), line.y1) else -1
    (x0, y0), (x1, y1) = ((line.x0, line.y0), (line.x1, line.y1))[::way]
    first, last = ends[::way]
    rows, columns = pixels.shape
    return Detection(
        x0=min(max(x0, 0.0), columns - 1.0),
        y0=min(max(y0, 0.0), rows - 1.0),
        x1=min(max(x1, 0.0), columns - 1.0),
        y1=min(max(y1, 0.0), rows - 1.0),
        end0=first.kind,
        end1=last.kind,
        snr=snr,
        fwhm_px=track.true_fwhm_px,
        flux=profile.flux_per_px * lit_px,
        flux_err=math.hypot(profile.flux_per_px_err * lit_px * _excess_scatter(track), ends_err),
        flags=_flags(track, image, changes),
        end0_err_px=first.err_px,
        end1_err_px=last.err_px,
        cross_err_px=track.cross_err_px,
        bow_px=line.bow_px * way + 0.0,
        light_curve=tuple(signal / weight if weight else None for signal, weight in pairs[::way]),
        light_curve_err=tuple(weight**-0.5 if weight else None for _, weight in pairs[::way]),
        rejected=track.rejected,
        checks=dict(track.checks),
    )


def _excess_scatter(track: Measurement) -> float:
    """Stars too faint to mask make parts of a track differ, and its mean err, more than noise."""
    length_px = track.line.length_px
    count = min(max(round(length_px / (SCATTER_FWHM * track.line.fwhm_px)), 4), 16)
    chi2, freedom = track.lit_outside_halos.binned(0, length_px, count).scatter()
    return min(max(math.sqrt(chi2 / freedom), 1), MAX_EXCESS_SCATTER)


def _white_noise_snr(track: Measurement, image: CleanImage) -> float:
    """sqrt(sum(s^2)) / sigma over the whole track, with its photon noise if the gain is known."""
    step_px = track.pixels.step_px
    light = track.profile.flux_per_px * track.profile(track.pixels.strip.across)
    local = median(track.pixels.noise) * step_px / image.raster.binning
    variance = (image.pixel_noise * local / image.typical_noise) ** 2
    own_variance = light / image.gain_e_per_adu if image.gain_e_per_adu else 0
    return math.sqrt(np.sum(light**2 / (variance + own_variance)) * step_px * track.line.length_px)


def _flags(track: Measurement, image: CleanImage, changes: float) -> tuple[str, ...]:
    line = track.line
    tests = {
        "curved": abs(line.bow_px) > CURVED_SHARE * line.fwhm_px,
        "variable": changes > VARIABLE_SHARE or track.pixels.knotty,
        "wide": track.true_fwhm_px > (WIDE_RATIO + track.width_doubt) * image.fwhm_px,
        "saturated": _saturated(image, line),
        "along_axis": min(map(abs, line.direction)) < math.sin(math.radians(AXIS_DEG)),
    }
    return tuple(flag for flag, holds in tests.items() if holds)


def _saturated(image: CleanImage, line: Line) -> bool:
    """Whether a tenth of the crest stands at one level, the highest in the frame."""
    columns, rows = (
        np.clip(np.rint(position), 0, size - 1).astype(np.intp)
        for position, size in zip(
            line.points(spaced(0, line.length_px, 200)), image.pixels.shape[::-1], strict=True
        )
    )
    crest = np.nan_to_num(image.pixels[rows, columns], nan=-np.inf)
    return bool(np.mean(crest == crest.max()) > 0.1 and crest.max() >= image.highest)
