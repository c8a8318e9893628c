"""Chains of flashes, as a tumbling object leaves: star-like spots, evenly spaced on one line.

In the Radon plane a few flashes are lost among the stars. Their even spacing gives them away, so
each pair of like spots is continued, and the chains that chance cannot explain are kept.
"""

import itertools
import math

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree
from scipy.special import bdtrc

from ilmt_streaks.detection.clean.image import CleanImage
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.imaging.filters import blur, blurred_noise

MIN_SPOT_SNR = 8.0  # its place is then good to a tenth of its width
MAX_SPOTS = 1500  # the brightest; the cost grows as their square
RING_FWHM, RING_SHARE = 2.0, 0.5  # so far from its peak, a spot has faded by half and a ridge not
MIN_FLASHES = 5  # fewer are beyond chance only in an empty sky
MIN_PERIOD_FWHM = 4  # closer flashes make a line, which the transform finds
LIKENESS = 2.5  # in brightness, of one flash to the next
TOLERANCE_FWHM = 0.35  # of a flash from its place: twice the error with which that is foretold
CROWD = 30  # so many neighbours give the density of spots, which is higher in a cluster
CHANCE_CHAINS = 1e-3  # in one image: a tenth of the false tracks that noise may give
DARK_SNR = 3.0  # between the flashes; a line that shows there is a knotty track or a spike
MAX_CHAINS = 3  # more are the stars' own, from a telescope that moved in jerks

Index = NDArray[np.intp]


def flash_chains(image: CleanImage) -> list[Vector]:
    """The x and y (flashes, 2) of each chain's flashes, in their order."""
    snr = blur(image.raster.values, image.sigma_px)
    snr /= image.noise * np.float32(blurred_noise(image.sigma_px))
    fwhm_px = image.fwhm_px / image.raster.binning
    xy, height = _spots(snr, image.noise, fwhm_px)
    if len(xy) < MIN_FLASHES:
        return []
    chains: list[Index] = []
    for chain in _chains(xy, height, fwhm_px, snr.shape):
        column, row = np.rint((xy[chain[1:]] + xy[chain[:-1]]) / 2).astype(np.intp).T
        fresh = not any(np.isin(chain, other).sum() > 1 for other in chains)
        if fresh and np.median(snr[row, column]) < DARK_SNR:
            chains.append(chain)
        if len(chains) > MAX_CHAINS:
            return []
    return [image.raster.position(xy[chain]) for chain in chains]


def _spots(snr: Image, noise: Image, fwhm_px: float) -> tuple[Vector, Vector]:
    """The places (spots, 2) and heights of the highest peaks."""
    highest = cv2.dilate(snr, np.ones((2 * round(fwhm_px) + 1,) * 2, np.uint8))
    peaks = np.flatnonzero((snr >= highest) & (snr > MIN_SPOT_SNR))
    y, x = np.divmod(peaks[np.argsort(-snr.flat[peaks])[:MAX_SPOTS]], snr.shape[1])
    inside = (y % (snr.shape[0] - 1) > 0) & (x % (snr.shape[1] - 1) > 0)
    y, x = y[inside], x[inside]
    ring = RING_FWHM * fwhm_px * np.exp(2j * np.pi * np.arange(16) / 16)
    round_it = map_coordinates(snr, [y[:, None] + ring.imag, x[:, None] + ring.real], order=0)
    alone = round_it.max(axis=1) < snr[y, x] * RING_SHARE
    y, x = y[alone], x[alone]
    sides = ((snr[y, x - 1], snr[y, x + 1]), (snr[y - 1, x], snr[y + 1, x]))
    shifts = [(b - a) / np.maximum(2 * (2 * snr[y, x] - a - b), 1e-9) for a, b in sides]
    return np.c_[x + shifts[0], y + shifts[1]], np.log(snr[y, x] * noise[y, x], dtype=float)


def _chains(xy: Vector, height: Vector, fwhm_px: float, shape: tuple[int, ...]) -> list[Index]:
    """Those beyond chance, the longest first. One flash in a row may be hidden."""
    tree, tolerance_px = KDTree(xy), TOLERANCE_FWHM * fwhm_px
    pairs = tree.query_pairs(max(shape) / (MIN_FLASHES - 1), output_type="ndarray")
    pairs = pairs[np.abs(height[pairs[:, 0]] - height[pairs[:, 1]]) < math.log(LIKENESS)]
    step = xy[pairs[:, 1]] - xy[pairs[:, 0]]
    chains = np.where(step[:, :1] + step[:, 1:] / math.pi < 0, pairs[:, ::-1], pairs)
    chains = chains[np.hypot(*step.T) > MIN_PERIOD_FWHM * fwhm_px]
    trials, cells = len(chains), _cells(xy, tolerance_px, shape)
    crowd = min(CROWD, len(xy) - 1)
    chance = crowd * (tolerance_px / tree.query(xy, [crowd + 1])[0][:, 0]) ** 2
    found: list[Index] = []
    while len(chains):
        count = chains.shape[1]
        seen = count - 1 - (chains[:, -1] < 0)
        first, last = chains[:, 0], chains[np.arange(len(chains)), seen]
        place = xy[first] + (xy[last] - xy[first]) * (count / seen)[:, None]
        cell = np.clip(place / (2 * tolerance_px), 0, np.array(cells.shape[::-1]) - 1).astype(int)
        spot = cells[cell[:, 1], cell[:, 0]].astype(np.intp)
        near = np.flatnonzero(spot >= 0)
        fits = np.hypot(*(xy[spot[near]] - place[near]).T) < tolerance_px
        fits &= np.abs(height[spot[near]] - height[last[near]]) < math.log(LIKENESS)
        spot[near[~fits]] = -1
        ended = (spot < 0) & ((chains[:, -1] < 0) | (count == 2))
        for chain in chains[ended & (seen >= MIN_FLASHES - 1)]:
            flashes = chain[chain >= 0]
            likely = min(float(np.exp(np.log(chance[flashes]).mean())), 1)
            if trials * bdtrc(len(flashes) - 3, count - 3, likely) < CHANCE_CHAINS:
                found.append(flashes)
        chains = np.c_[chains[~ended], spot[~ended]]
    return sorted((x for x in found if len(x) >= MIN_FLASHES), key=len, reverse=True)


def _cells(xy: Vector, tolerance_px: float, shape: tuple[int, ...]) -> NDArray[np.int16]:
    """For each square of two tolerances, a spot that may be near enough, or -1."""
    cells = np.full([int(side / (2 * tolerance_px)) + 2 for side in shape], -1, np.int16)
    for corner in itertools.product((-0.5, 0.5), repeat=2):
        column, row = (xy / (2 * tolerance_px) + corner).astype(int).T
        cells[row, column] = np.arange(len(xy))
    return cells
