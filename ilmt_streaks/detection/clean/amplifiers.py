"""Cut an image where its amplifiers meet, so that in each part a row or column has one level."""

import itertools
import math

import numpy as np
from scipy.ndimage import median_filter

from ilmt_streaks.imaging.arrays import Image, Mask
from ilmt_streaks.imaging.vectors import medians

CHUNKS = 16  # of a row; a boundary shows in many of them, a star or a track in few
CHUNK_SAMPLES = 31  # their median is good to a quarter of the noise
MIN_CHUNKS = 7  # under half, for amplifiers of unequal size
JUMP_SIGMA = 3.0  # of all chunks together, beyond twice what a slope would give
STEP_FWHM = 12  # a running median this long keeps a step, and drops a line
MAX_PARTS = 8  # no CCD has more amplifiers in both directions
BANDING_RATIO = 1.3  # to the noise; in a thousand rows, noise alone gives 1.00 +- 0.05
NORMAL_MEDIAN = 0.6745  # of the size of a unit Gaussian

Part = tuple[slice, slice]


def amplifier_parts(values: Image, good: Mask, fwhm_px: float) -> list[Part]:
    """Strips of rows or of columns: just one, unless the amplifiers' offsets or banding differ."""
    if min(values.shape) < CHUNKS * STEP_FWHM:
        return [np.s_[:, :]]
    chunked = [_chunk_levels(values, good), _chunk_levels(values.T, good.T)]
    steps = [_steps(levels, fwhm_px) for levels in chunked]
    # Steps that run one way only are levels of rows or of columns.
    cuts = [
        (len(at), axis, at) for axis, at in enumerate(steps) if all(steps) and len(at) < MAX_PARTS
    ]
    for axis, levels in enumerate(chunked):
        if _halves_differ(levels):
            cuts.append((MAX_PARTS, 1 - axis, [values.shape[1 - axis] // 2]))
    _, axis, at = min(cuts, default=(0, 0, []))
    strips = [slice(*ends) for ends in itertools.pairwise([0, *at, values.shape[axis]])]
    return [(slice(None), strip) if axis else (strip, slice(None)) for strip in strips]


def _chunk_levels(values: Image, good: Mask) -> Image:
    """(rows, CHUNKS): the level in each part of a row."""
    samples = min(CHUNK_SAMPLES, values.shape[1] // CHUNKS)
    columns = np.linspace(0, values.shape[1] - 1, CHUNKS * samples).round().astype(np.intp)
    chunks = np.ascontiguousarray(values[:, columns] * good[:, columns])
    chunks = chunks.reshape(len(values), CHUNKS, samples)
    chunks -= medians(chunks[:: len(chunks) // 64 + 1], 0)
    return np.asarray(np.sort(chunks, axis=2)[:, :, samples // 4 : -(samples // 4)].mean(axis=2))


def _rises(levels: Image, rows: int) -> Image:
    """Of each chunk over so many rows, less that of the whole row."""
    rises = levels[rows:] - levels[:-rows]
    return np.asarray(rises - medians(rises, 1)[:, None])


def _steps(levels: Image, fwhm_px: float) -> list[int]:
    """The rows at which many chunks jump. Two rows apart, as a binned one may straddle the step."""
    window = 2 * round(STEP_FWHM * fwhm_px / 2) + 1
    steady = np.array([median_filter(chunk, window, mode="nearest") for chunk in levels.T]).T
    sudden = _rises(levels, 2)
    noise = np.maximum(np.median(np.abs(sudden), axis=0) / NORMAL_MEDIAN, 1e-30)
    lasting = np.pad(_rises(steady, 8), ((3, 3), (0, 0))) / noise
    sudden = sudden / noise * np.sign(lasting)
    # A slope rises by a quarter as much in two rows as in eight, and a step by as much.
    excess = sudden - np.abs(lasting) / 2
    # Capped, since a halo on an uneven flat jumps wildly in its few chunks.
    jumps = np.minimum(excess, JUMP_SIGMA).sum(axis=1) / math.sqrt(CHUNKS)
    jumps *= np.count_nonzero((np.abs(lasting) > 1) & (excess > 0), axis=1) >= MIN_CHUNKS
    sharp = np.abs(_rises(levels, 1)).sum(axis=1)
    found: list[int] = []
    for row in np.flatnonzero(jumps > JUMP_SIGMA).tolist():
        margin = STEP_FWHM * fwhm_px / 2
        if row > max(found, default=0) + margin and row < len(levels) - margin:
            found.append(row + int(np.argmax(sharp[row : row + 3])) + 1)
    return found


def _halves_differ(levels: Image) -> bool:
    """Whether left and right differ from row to row by more than odd and even chunks do."""
    rises = levels[4:] - 2 * levels[2:-2] + levels[:-4]
    rises -= rises.mean(axis=1, keepdims=True)
    halves, alternate = (
        np.median(np.abs(rises[:, part].sum(axis=1))) for part in (np.s_[: CHUNKS // 2], np.s_[::2])
    )
    return bool(halves > BANDING_RATIO * alternate)
