"""Robust measures of noise."""

import math

import numpy as np

from ilmt_streaks.imaging.arrays import Image, Vector

CLIP_SIGMA = 3.0  # keeps all but 0.3% of a Gaussian
CLIPPED_RMS = 0.9848  # where the iteration below settles for a unit Gaussian
SAMPLE_ROWS = 128  # give the noise to under 1%


def clipped_rms(values: Image | Vector, quiet_share: float = 0.5) -> float:
    """The rms about 0 without outliers; 0 if there is no scatter.

    Unlike the median absolute deviation, it holds for counts so coarse that most are equal.
    At least `quiet_share` of the values are taken to be no outliers.
    """
    sizes = np.sort(np.abs(values[np.isfinite(values)]).astype(float))
    zeros = int(np.searchsorted(sizes, 0, side="right"))
    if zeros == sizes.size:
        return 0.0
    power = np.cumsum(sizes**2)
    least = min(zeros + int((sizes.size - zeros) * quiet_share) + 1, sizes.size)
    kept = least
    for _ in range(30):
        rms = math.sqrt(power[kept - 1] / kept)
        kept = max(int(np.searchsorted(sizes, CLIP_SIGMA * rms, side="right")), least)
    return rms / CLIPPED_RMS


def pixel_noise(image: Image) -> float:
    """The noise of one pixel, from differences that gradients, rows and columns all drop out of."""
    every = max(1, image.shape[0] // SAMPLE_ROWS)
    rises = image[2::every] - image[:-2:every]
    steps = rises[:, 2:] - rises[:, :-2]
    # Long runs of one value are padding or saturation, not quiet sky.
    equal = np.cumsum(steps == 0, axis=1)
    run = min(32, steps.shape[1] - 1)
    return clipped_rms(steps[:, run:][equal[:, run:] - equal[:, :-run] < run]) / 2
