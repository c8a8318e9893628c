"""Tell a track from what a subtraction has left of a line in the fixed sky."""

import math

from ilmt_streaks.detection.clean.difference import subtracted_model
from ilmt_streaks.detection.measure.track import Measurement
from ilmt_streaks.imaging.strip import straighten
from ilmt_streaks.imaging.vectors import median, quantile

LEAST_SHARE = 0.5  # seeing and colour may treble a spike, and what is left is then twice its model
MIN_PLACES = 5  # fewer have no quartiles
MEDIAN_ERROR = 0.93  # of the range between the quartiles, for a single place


def not_fixed(track: Measurement) -> float | None:
    """The reference's own ridge on the line: its median along it, which stars do not move."""
    if (model := subtracted_model(track.around.image)) is None:
        return None
    line, width = track.line, max(track.profile.fwhm_px, track.around.image.fwhm_px)
    strip = straighten(model, line, 0, line.length_px, 1.5 * width, rough=True)
    shape = track.profile(strip.across)
    ridge = shape - shape.mean()
    fluxes = strip.values[strip.weight.min(axis=1) > 0] @ ridge / (ridge @ ridge)
    fluxes = fluxes[fluxes != 0]  # where no reference covers the frame
    places = len(fluxes) * track.pixels.step_px / width
    if places < MIN_PLACES:
        return None
    spread = quantile(fluxes, 0.75) - quantile(fluxes, 0.25)
    error = math.hypot(MEDIAN_ERROR * spread / math.sqrt(places), track.lit.mean_err)
    return (LEAST_SHARE * track.lit.mean - median(fluxes)) / error
