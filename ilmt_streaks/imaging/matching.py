"""Which points of two lists are the same stars.

Triangles of neighbours that have the same shape in both lists each propose a transform. One is
accepted only if it pairs more stars than chance could, so a failure is None and not a wrong answer.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.special import gammainc

from ilmt_streaks.imaging.arrays import Vector

MAX_CHANCE = 1e-12  # for one proposal; a search that fails has weighed up to 1e6
_DEPTHS = (32, 128, 512)  # how many of the brightest points are tried, in turn
_OTHERS_PER_POINT = 8  # the other list may cover this much more sky at the same depth
_FEWEST = 8
_NEIGHBOURS = 5
_SHAPE_TOLERANCE = 0.01  # of a triangle's longest side
_PROPOSALS = 40  # checked at each depth
_HINT_TOLERANCE = 0.1  # in scale, and in radians
_DENSITY_NEIGHBOURS = 6

Indices = NDArray[np.intp]
Complex = NDArray[np.complex128]


class PointMatch(NamedTuple):
    affine: Vector
    """Shape (2, 3): from `points` to `others`, as `transformed` applies it."""
    pairs: Indices
    """Shape (pairs, 2): indices into `points` and `others`. Only bright points are paired."""


class _Triangles(NamedTuple):
    corners: Indices
    """Shape (triangles, 3). The longest side runs from corner 0 to 1, the shortest from 0 to 2."""
    origin: Complex
    base: Complex
    shape: Complex
    """Where corner 2 is when the others are at 0 and 1. A mirror conjugates it."""


def match_points(
    points: Vector,
    others: Vector,
    *,
    tolerance_px: float = 2.0,
    max_scale: float = 2.0,
    hint: Vector | None = None,
    radius_px: float = math.inf,
) -> PointMatch | None:
    """Match two lists of (x, y), each of shape (n, 2) and brightest first.

    They may differ by any shift, rotation and mirror, and in scale by up to `max_scale`. `hint`,
    an affine transform of shape (2, 3), narrows that: it is right to a tenth in scale and rotation,
    and to `radius_px` in place. `tolerance_px` is how far apart a pair may be. Both lengths are in
    the pixels of `others`, which may cover more sky. It takes about six stars in common.
    """
    if min(len(points), len(others)) <= 3:
        return None
    start = points if hint is None else transformed(hint, points)
    for depth in _DEPTHS:
        few, many = start[:depth], others[: depth * _OTHERS_PER_POINT]
        tree = KDTree(many)
        for seed in _proposals(few, many, max_scale, None if hint is None else radius_px):
            pairs = _grown(seed, few, tree, tolerance_px)
            if _chance(pairs, few, tree, tolerance_px) < MAX_CHANCE:
                return PointMatch(_fit(points, others, pairs), pairs)
        if len(few) == len(points) and len(many) == len(others):
            break
    return None


def transformed(affine: Vector, points: Vector) -> Vector:
    """Move points of shape (n, 2) by an affine transform of shape (2, 3)."""
    return np.asarray(points @ affine[:, :2].T + affine[:, 2])


def nearest_pairs(points: Vector, others: KDTree, tolerance_px: float) -> Indices:
    """Pair each point with its nearest, the brighter first, as indices of shape (pairs, 2)."""
    distance, nearest = others.query(points, distance_upper_bound=tolerance_px)
    near = np.flatnonzero(np.isfinite(distance))
    near = np.sort(near[np.unique(nearest[near], return_index=True)[1]])
    return np.column_stack([near, nearest[near]])


def _triangles(points: Vector) -> _Triangles:
    """Return the triangles of all the points, of their brighter half, and so on."""
    found: list[Indices] = []
    count = len(points)
    while not found or count >= _FEWEST:
        near = KDTree(points[:count]).query(points[:count], min(_NEIGHBOURS + 1, count))[1]
        choices = [(0, *pair) for pair in combinations(range(1, near.shape[1]), 2)]
        found.append(near[:, choices].reshape(-1, 3))
        count //= 2
    corners = np.sort(np.concatenate(found), axis=1)
    corners = corners[np.unique(corners @ len(points) ** np.arange(3), return_index=True)[1]]
    places = points @ np.array([1, 1j])
    opposite = np.abs(places[np.roll(corners, 1, axis=1)] - places[np.roll(corners, 2, axis=1)])
    corners = np.take_along_axis(corners, np.argsort(opposite)[:, [1, 0, 2]], axis=1)
    corners = corners[opposite.min(axis=1) > 0]
    first, second, third = places[corners].T
    return _Triangles(corners, first, second - first, (third - first) / (second - first))


def _proposals(
    points: Vector, others: Vector, max_scale: float, radius_px: float | None
) -> Indices:
    """Return like triangles as indices (proposals, 3, 2). `radius_px` implies a hint."""
    ours, theirs = _triangles(points), _triangles(others)
    log_scale = math.log(max_scale) if radius_px is None else _HINT_TOLERANCE
    trees = [KDTree(_features(each, log_scale), balanced_tree=False) for each in (ours, theirs)]
    alike = trees[0].sparse_distance_matrix(trees[1], 1, p=np.inf, output_type="ndarray")
    i, j = alike["i"], alike["j"]
    if radius_px is not None:
        fits = np.abs(theirs.base[j] / ours.base[i] - 1) < _HINT_TOLERANCE
        fits &= np.abs(theirs.shape[j] - ours.shape[i]) < 2 * _SHAPE_TOLERANCE
        fits &= np.abs(theirs.origin[j] - ours.origin[i]) < radius_px
        i, j = i[fits], j[fits]
    best = np.argsort(-_support(ours, theirs, i, j), kind="stable")[:_PROPOSALS]
    return np.stack([ours.corners[i[best]], theirs.corners[j[best]]], axis=-1)


def _features(triangles: _Triangles, log_scale: float) -> Vector:
    """Return each triangle's shape and size, in units of their tolerances."""
    shape = triangles.shape / _SHAPE_TOLERANCE
    size = np.log(np.abs(triangles.base)) / max(log_scale, _SHAPE_TOLERANCE)
    return np.column_stack([shape.real, np.abs(shape.imag), size])


def _support(ours: _Triangles, theirs: _Triangles, i: Indices, j: Indices) -> Indices:
    """Count the proposals that pair the same corners with the same turn, as true ones do."""
    mirrored = ours.shape[i].imag * theirs.shape[j].imag < 0
    turn = np.angle(theirs.base[j] / np.where(mirrored, ours.base[i].conj(), ours.base[i]))
    way = 2 * (np.rint(turn / math.tau * 32).astype(int) % 32) + mirrored
    keys = (ours.corners[i] << 32) + (theirs.corners[j] << 8) + way[:, None]
    _, inverse, counts = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
    return np.asarray(counts[inverse].reshape(-1, 3).sum(axis=1))


def _grown(seed: Indices, points: Vector, others: KDTree, tolerance_px: float) -> Indices:
    """Pair outwards from the seed, since a small triangle predicts only its own surroundings."""
    distance = np.hypot(*(points - points[seed[:, 0]].mean(axis=0)).T)
    outwards, pairs = np.argsort(distance), seed
    for count in (16, 64, len(points), len(points)):
        moved = transformed(_fit(points, others.data, pairs), points[outwards[:count]])
        pairs = nearest_pairs(moved, others, tolerance_px)
        pairs[:, 0] = outwards[pairs[:, 0]]
        if len(pairs) <= len(seed):
            break
    return pairs


def _chance(pairs: Indices, points: Vector, others: KDTree, tolerance_px: float) -> float:
    """Return the chance of so many pairs in unrelated lists, beyond the three of any transform."""
    if len(pairs) <= 3:
        return 1.0
    moved = transformed(_fit(points, others.data, pairs), points)
    # The density is taken round each point, or any two clusters would match.
    neighbours = min(_DENSITY_NEIGHBOURS, others.n)
    reach_px = np.maximum(others.query(moved, [neighbours])[0], tolerance_px)
    return float(gammainc(len(pairs) - 3, np.sum(neighbours * (tolerance_px / reach_px) ** 2)))


def _fit(points: Vector, others: Vector, pairs: Indices) -> Vector:
    design = np.column_stack([points[pairs[:, 0]], np.ones(len(pairs))])
    return np.asarray(np.linalg.lstsq(design, others[pairs[:, 1]])[0].T, float)
