"""A line's significance, once its measurement is known."""

import math

from ilmt_streaks.detection.describe import WIDE_RATIO
from ilmt_streaks.detection.measure.track import (
    Measurement,
)
from ilmt_streaks.detection.search.candidates import Search
from ilmt_streaks.detection.search.refine import Peak
from ilmt_streaks.detection.search.scales import Scale
from ilmt_streaks.detection.vet.checks import isolation

CONFUSION = 2.0  # faint stars double the noise of a wide line
STRUCTURE_MARGIN = 0.25  # beyond that the noise is of a few fringes or halos, and has long tails
SHORT_ELONGATION = 20  # the rims and rays of ghosts are straight for less than this


def measured_significance(
    found: Measurement, peak: Peak, scales: list[Scale], search: Search
) -> float:
    """The search's, unless the measurement shows that it judged the line amiss."""
    own, significance = isolation(found), peak.significance
    if found.line.fwhm_px > 2 * peak.line.fwhm_px:  # It was found through too narrow a filter.
        significance = min(
            significance, search.significance(scales, found.line, whole=found.crosses)
        )
    if found.line.fwhm_px > WIDE_RATIO * found.around.image.fwhm_px:
        significance /= 1 + STRUCTURE_MARGIN * _structure_share(found, peak)
    if (elongation := found.checks["elongation"]) < SHORT_ELONGATION and not found.crosses:
        # A short line has few neighbours within a ghost or halo, and quiet ones outvote them.
        significance = min(significance, own * 2 * elongation / SHORT_ELONGATION)
    return significance if found.around.faint else max(significance, own)


def _structure_share(found: Measurement, peak: Peak) -> float:
    """Of the variance that the line was judged against, what neither photons nor stars explain."""
    area_px = found.line.length_px * found.line.fwhm_px * 0.75  # the sum of a Gaussian's squares
    white_snr = found.height * math.sqrt(area_px) / found.around.image.pixel_noise
    return max(1 - (CONFUSION * peak.snr / max(white_snr, 1)) ** 2, 0)
