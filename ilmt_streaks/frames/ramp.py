"""The start of a raw drift scan, where the exposure rises from zero over one CCD's rows."""

import numpy as np

from ilmt_streaks.frames.image import FitsImage, Pixels
from ilmt_streaks.frames.settings import IlmtSettings

_SAMPLE_ROWS = 16  # few enough that the exposure hardly changes over them


def has_ramp(image: FitsImage, ilmt: IlmtSettings) -> bool:
    """Tell whether the image is a whole raw strip, or its first rows lack the sky's noise."""
    if image.shape[0] == ilmt.raw_strip_rows:
        return True
    if image.shape[0] < ilmt.ccd_rows or image.cards.number("SLCSTART"):
        return False
    first = _noise(image.rows(0, _SAMPLE_ROWS))
    full = _noise(image.rows(ilmt.ccd_rows - _SAMPLE_ROWS, ilmt.ccd_rows))
    # Halving the noise takes a quarter of the sky, which no cloud does within one exposure.
    return first < full / 2


def ramp_slopes(image: FitsImage, ramp_rows: int) -> Pixels:
    """Return each column's rise per row, shape (columns,).

    With no flat each column rises at its own rate, so removing one level from each column, as the
    detector does, would leave a line along every one of them.
    """
    half = ramp_rows // 2
    lower, upper = image.rows(0, half), image.rows(half, 2 * half)
    upper -= lower
    return np.asarray(np.median(np.nan_to_num(upper, copy=False), axis=0) / half, dtype=np.float32)


def remove_ramp(pixels: Pixels, first_row: int, slopes: Pixels, ramp_rows: int) -> None:
    """Raise the ramp's rows, in place, to the level of a full exposure. Tracks keep their flux."""
    missing_rows = ramp_rows - np.arange(first_row, ramp_rows, dtype=np.float32)[: len(pixels)]
    pixels[: len(missing_rows)] += missing_rows[:, None] * slopes


def _noise(pixels: Pixels) -> float:
    """Measure the noise from differences along columns, which their own levels do not enter."""
    return float(np.median(np.abs(np.nan_to_num(np.diff(pixels, axis=0)))))
