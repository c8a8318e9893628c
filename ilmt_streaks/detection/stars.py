"""The stars that are bright enough to bleed or to throw spikes."""

from dataclasses import dataclass

import cv2
import numpy as np

from ilmt_streaks.detection.arrays import Image, Vector

# In units of a pixel's noise. Spikes are under a thousandth of their star, so a fainter star's are
# lost; but a shallow camera saturates before that, and then its highest level has to do.
SPIKED_SNR = 1000.0
LEAST_SNR = 100.0


@dataclass(frozen=True, eq=False)
class BrightStars:
    """In the original image's pixels. A very bright track is listed too, as if it were a star."""

    x: Vector
    y: Vector
    core_px: Vector
    peak: Vector


def bright_stars(values: Image, binning: int, pixel_noise: float) -> BrightStars:
    least = np.clip(values.max() / 3, LEAST_SNR * pixel_noise, SPIKED_SNR * pixel_noise)
    count, labels, boxes, _ = cv2.connectedComponentsWithStats((values > least).view(np.uint8))
    stars = []
    for label in range(1, count):
        left, low, width, height = boxes[label, :4].tolist()
        box = np.s_[low : low + height, left : left + width]
        # The deepest point of the island is its round core, wherever the bleed runs.
        depth = cv2.distanceTransform(
            np.pad(labels[box] == label, 1).view(np.uint8), cv2.DIST_L2, 5
        )
        rows, columns = np.nonzero(depth > depth.max() - 0.5)
        stars.append(
            (left - 1 + columns.mean(), low - 1 + rows.mean(), depth.max(), values[box].max())
        )
    x, y, core, peak = np.array(stars, dtype=float).reshape(-1, 4).T
    centre = (binning - 1) / 2
    return BrightStars(x * binning + centre, y * binning + centre, core * binning, peak)
