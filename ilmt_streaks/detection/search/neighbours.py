"""The frame's own noise for lines of one width, length, direction and place.

Fringes, banding and halos add nothing to the noise of a pixel, but much to that of a line that
runs along them. They add it to the parallel lines beside it too, and a track does not.
"""

import math

import numpy as np

from ilmt_streaks.detection.search.scales import Scale
from ilmt_streaks.detection.search.sums import FILTER, sums_across
from ilmt_streaks.imaging.arrays import FWHM_PER_SIGMA
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.noise import clipped_rms

REACH_FWHM = 28  # on each side: 50 independent lines give their scatter to 10%
OWN_FWHM = 3  # the line's own light, and the hollow that subtracting the background digs round it
QUIET_SHARE = 0.25  # a train of tracks may fill the rest
MIN_SEEN_SHARE = 0.25  # of the line's own weight; a neighbour with less says little
STRUCTURE_SIGMA = 3.5  # undoes the next, and adds two
CHANCE_SIGMA = 1.5  # so that on white noise a track loses under 1% of its S/N, on average
# A dark line, such as a reference's own track, gets bright flanks when the background goes.
FLANK_FWHM = 8
TROUGH_SNR = 4.0  # noise, and a faint track's own hollow, stay above this
FLANK_SHARE = 0.05  # of a threshold near 6, for each sigma: a flank has some 0.3 of the trough


def excess_scatter(scale: Scale, line: Line) -> float:
    """How many times more than the scale's noise the parallel lines scatter; at least 1."""
    across, values, weight = sums_across(scale.raster, line, REACH_FWHM * FWHM_PER_SIGMA)
    signal, weight = np.convolve(values, FILTER, "same"), np.convolve(weight, FILTER**2, "same")
    beside = np.abs(across) > OWN_FWHM * line.fwhm_px
    beside &= weight > MIN_SEEN_SHARE * weight[len(weight) // 2]
    count = beside.sum() * (across[1] - across[0]) / line.fwhm_px
    if count < 2:
        return 1.0
    scatter = clipped_rms(signal[beside] / np.sqrt(weight[beside]), QUIET_SHARE) / scale.noise
    error = 1 / math.sqrt(2 * count)
    scatter = max(scatter / (1 + CHANCE_SIGMA * error), 1.0)
    # Once structure is plain, the doubt in its size counts against the line, as in Student's t.
    scatter *= 1 + STRUCTURE_SIGMA * error * (1 - scatter**-2)
    near = (np.abs(across) < FLANK_FWHM * line.fwhm_px) & (weight > 0)
    trough = -np.min(signal[near] / np.sqrt(weight[near]), initial=0) / scale.noise
    return max(scatter, 1 + FLANK_SHARE * (float(trough) - TROUGH_SNR))
