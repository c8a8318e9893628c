"""A drift scan's noise as one bit a row, by which a raw frame is found again in a reduced one.

Bias, flat field and sky subtraction leave the sign of the noise's curvature in nearly every pixel
as it was. Another night's frame of the same stars has other noise, so it does not match.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_COLUMNS = 512  # in the middle, which a trimmed or mirrored copy shares
_BAND_ROWS = 1024
_LEAST_ROWS = 200
_LEAST_SIGMAS = 7.0  # by chance, once in 10 million comparisons of whole strips
_LEAST_CORRELATION = 0.3  # a copy has over 0.6


def noise_pattern(
    read_rows: Callable[[int, int], NDArray[np.float32]], shape: tuple[int, int]
) -> bytes:
    """Return for each row, packed as bits, whether the noise curves upwards in most pixels."""
    rows, columns = shape
    margin = max(columns - _COLUMNS, 0) // 2
    bits = np.zeros(rows, dtype=bool)
    for start in range(0, rows - 2, _BAND_ROWS):
        stop = min(start + _BAND_ROWS + 2, rows)
        band = read_rows(start, stop)[:, margin : columns - margin]
        with np.errstate(invalid="ignore", over="ignore"):
            curvature = np.diff(np.diff(band, 2, axis=0), 2, axis=1)
        bits[start + 1 : stop - 1] = (curvature > 0).sum(axis=1) > (curvature < 0).sum(axis=1)
    return np.packbits(bits).tobytes()


def matching_row(pattern: bytes, other: bytes) -> int | None:
    """Return the row of the first frame that is the other's row 0; None if they share no rows.

    The row is negative if the other frame begins earlier.
    """
    from scipy.signal import correlate  # Only a raw frame with a reduced one needs it.

    first, second = _signs(pattern), _signs(other)
    agreement = correlate(first, second)
    shared_rows = correlate(np.ones(first.size), np.ones(second.size))
    sigmas = agreement / np.sqrt(np.maximum(shared_rows, _LEAST_ROWS))
    best = int(sigmas.argmax())
    if sigmas[best] < _LEAST_SIGMAS or agreement[best] < _LEAST_CORRELATION * shared_rows[best]:
        return None
    return best - (second.size - 1)


def _signs(pattern: bytes) -> NDArray[np.float64]:
    """Return 1 where a bit rises from the row before, -1 where it falls, and else 0.

    Masked rows, whose bits are all alike, then agree with nothing.
    """
    bits = np.unpackbits(np.frombuffer(pattern, np.uint8)).astype(float)
    return np.diff(bits, prepend=bits[:1])
