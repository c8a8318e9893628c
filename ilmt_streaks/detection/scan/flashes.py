"""Chains of flashes, as a tumbling object leaves: star-like spots, evenly spaced on one line.

In the Radon plane a few flashes are lost among the stars. Their even spacing gives them away, so
each pair of like spots is continued, and the chains that chance cannot explain are kept.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import bdtrc

from ilmt_streaks.detection.prepare.frame import PreparedFrame
from ilmt_streaks.detection.scan.candidates import MAX_CANDIDATES, Candidate
from ilmt_streaks.detection.scan.views import View
from ilmt_streaks.imaging.arrays import Vector
from ilmt_streaks.imaging.line import Line
from ilmt_streaks.imaging.stars import find_stars

MIN_SPOT_SNR = 7.0  # its place is then good to a tenth of its width
MAX_SPOTS = 1000  # the brightest; the cost grows as their square
MIN_FLASHES = 5  # fewer are beyond chance only in an empty sky
MIN_PERIOD_FWHM = 4  # closer flashes make a line, which the transform finds
LIKENESS = 2.5  # in brightness, of one flash to the next
TOLERANCE_FWHM = 0.35  # of a flash from its place: twice the error with which that is foretold
CROWD = 30  # so many neighbours give the density of spots, which is higher in a cluster
CHANCE_CHAINS = 1e-3  # in one image: a tenth of the false tracks that noise may give
HIDDEN = -1  # in a chain, for a place with no spot

Index = NDArray[np.intp]


def flash_candidates(frame: PreparedFrame, view: View) -> list[Candidate]:
    """Return the chains of flashes in a frame. `view` is its narrowest bright view."""
    raster = frame.binned_to(view.raster.binning).raster
    fwhm = frame.fwhm_px / raster.binning
    stars = find_stars(raster.values, fwhm, MAX_SPOTS)
    clear = stars.snr > MIN_SPOT_SNR
    xy, flux, snr = stars.xy[clear], stars.flux[clear], stars.snr[clear]
    if len(xy) < MIN_FLASHES:
        return []
    chains = sorted(_chains(xy, np.log(flux), fwhm, raster.values.shape), key=lambda x: -len(x[0]))
    taken = np.zeros(len(xy), bool)
    candidates = []
    for chain, chance in chains:
        if taken[chain].sum() > 1:  # It is part of a longer one.
            continue
        taken[chain] = True
        flashes = raster.position(xy[chain])
        (x0, y0), (x1, y1) = flashes[[0, -1]].tolist()
        line = Line(x0, y0, x1, y1, frame.fwhm_px)
        # A Gaussian of this many times the threshold is as rare.
        significance = math.sqrt(math.log(chance) / math.log(CHANCE_CHAINS))
        total_snr = float(np.linalg.norm(snr[chain]))
        candidates.append(Candidate(line, total_snr, significance, view, flashes=flashes))
    return candidates[:MAX_CANDIDATES]


def _chains(
    xy: Vector, log_flux: Vector, fwhm: float, shape: tuple[int, ...]
) -> Iterator[tuple[Index, float]]:
    """Yield the spots of each chain that is beyond chance, and how many like it chance gives."""
    tree, tolerance = KDTree(xy), TOLERANCE_FWHM * fwhm
    chains = _like_pairs(tree, log_flux, MIN_PERIOD_FWHM * fwhm, max(shape) / (MIN_FLASHES - 1))
    trials, cells = len(chains), _cells(xy, tolerance, shape)
    crowd = min(CROWD, len(xy) - 1)
    crowd_radius = tree.query(xy, [crowd + 1])[0][:, 0]
    log_hit_chance = np.log(crowd * (tolerance / crowd_radius) ** 2)
    while len(chains):
        places = chains.shape[1]
        spots = _next_spots(chains, xy, log_flux, cells, tolerance)
        # One flash in a row may be hidden, but not the third.
        ended = (spots == HIDDEN) & ((chains[:, -1] == HIDDEN) | (places == 2))
        long_enough = np.count_nonzero(chains != HIDDEN, axis=1) >= MIN_FLASHES
        for chain in chains[ended & long_enough]:
            flashes = chain[chain != HIDDEN]
            hit_chance = min(math.exp(log_hit_chance[flashes].mean()), 1)
            chance = trials * bdtrc(len(flashes) - 3, places - 3, hit_chance)
            if chance < CHANCE_CHAINS:
                yield flashes, max(chance, np.finfo(float).tiny)
        chains = np.column_stack([chains[~ended], spots[~ended]])


def _like_pairs(tree: KDTree, log_flux: Vector, nearest: float, farthest: float) -> Index:
    """Return the pairs of spots that may start a chain, each in one order only."""
    pairs = tree.query_pairs(farthest, output_type="ndarray")
    pairs = pairs[np.abs(log_flux[pairs[:, 0]] - log_flux[pairs[:, 1]]) < math.log(LIKENESS)]
    dx, dy = (tree.data[pairs[:, 1]] - tree.data[pairs[:, 0]]).T
    backwards = dx + dy / math.pi < 0  # No row, column or diagonal lies on this boundary.
    pairs[backwards] = pairs[backwards, ::-1]
    return np.asarray(pairs[np.hypot(dx, dy) > nearest])


def _next_spots(
    chains: Index, xy: Vector, log_flux: Vector, cells: NDArray[np.int16], tolerance: float
) -> Index:
    """Return the spot that continues each chain, or `HIDDEN`."""
    last_seen = chains.shape[1] - 1 - (chains[:, -1] == HIDDEN)
    first, last = chains[:, 0], chains[np.arange(len(chains)), last_seen]
    place = xy[first] + (xy[last] - xy[first]) * (chains.shape[1] / last_seen)[:, None]
    column, row = np.clip(place / (2 * tolerance), 0, np.array(cells.shape[::-1]) - 1).astype(int).T
    spots = cells[row, column].astype(np.intp)
    near = np.flatnonzero(spots != HIDDEN)
    fits = np.hypot(*(xy[spots[near]] - place[near]).T) < tolerance
    fits &= np.abs(log_flux[spots[near]] - log_flux[last[near]]) < math.log(LIKENESS)
    spots[near[~fits]] = HIDDEN
    return np.asarray(spots)


def _cells(xy: Vector, tolerance: float, shape: tuple[int, ...]) -> NDArray[np.int16]:
    """Return for each square of two tolerances a spot that may be near enough, or `HIDDEN`."""
    cells = np.full([int(side / (2 * tolerance)) + 2 for side in shape], HIDDEN, np.int16)
    for corner in itertools.product((-0.5, 0.5), repeat=2):
        column, row = (xy / (2 * tolerance) + corner).astype(int).T
        cells[row, column] = np.arange(len(xy))
    return cells
