"""Follow the centre line of a bright track that the wind or the mount has shaken."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import map_coordinates, median_filter

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.scan.centre import CLEAR_SNR, centred
from ilmt_streaks.imaging.filters import blur, blurred_noise
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.strip import straighten
from ilmt_streaks.imaging.vectors import median, odd, smoothed

LIT_SHARE = 0.6  # of its length: a track that shows in less is too faint to follow
LEAST_GAIN = 1.1  # in the height of the crest; following noise alone gains 3%
STAR_SIGMA = 7  # a running median this long passes over a star


def followed(frame: PreparedFrame, line: Line) -> Line:
    """Return the line with the wobble of its crest, if the crest is then higher and narrower."""
    smooth_line = replace(line, wobble_px=())
    reach_px = 1.5 * line.fwhm_px + frame.fwhm_px + max(map(abs, line.wobble_px), default=0)
    strip = straighten(frame.raster, smooth_line, 0, line.length_px, reach_px, rough=True)
    light = blur(strip.values, frame.sigma_px)
    crest = light.max(axis=1)
    lit = crest > CLEAR_SNR * frame.noise_along(line) * blurred_noise(frame.sigma_px)
    if lit.mean() < LIT_SHARE:
        return line

    upper_half = np.maximum(light[lit] - crest[lit, None] / 2, 0)
    centres_px = upper_half @ strip.across / upper_half.sum(axis=1)
    centres_px = median_filter(centres_px, odd(STAR_SIGMA * frame.sigma_px), mode="nearest")
    wobble_px = smoothed(np.interp(strip.along, strip.along[lit], centres_px), frame.sigma_px)

    if abs(wobble_px.mean()) > line.fwhm_px / 2:  # That crest is a neighbour's.
        return line
    middle = len(strip.across) // 2
    places = [np.arange(len(light)), middle + wobble_px / strip.step_px]
    followed_crest = map_coordinates(light, places, order=1)
    if median(followed_crest[lit]) < LEAST_GAIN * median(light[lit, middle]):
        return line
    shaken, _ = centred(frame, replace(line, wobble_px=tuple(wobble_px.tolist())))
    return shaken if LEAST_GAIN * shaken.fwhm_px < line.fwhm_px else line
