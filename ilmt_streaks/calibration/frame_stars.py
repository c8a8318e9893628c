"""The stars of a frame, as the calibration and `commission` take them."""

import math
from collections.abc import Iterator

from ilmt_streaks.detection.prepare.seeing import stellar_fwhm_px
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.imaging.stars import Stars, find_stars

_MOST_STARS = 500  # more would not better the fit; in the Milky Way half of them saturate
_LIKE_WIDTHS = 0.3  # in the logarithm: two widths this close find the same stars


def frame_stars(pixels: Image, stated_fwhm_px: float | None) -> Iterator[tuple[float, Stars]]:
    """Yield a width in pixels with the brightest stars of that width, the likeliest first.

    The stated width follows the measured one, since galaxies are measured where stars are few.
    """
    measured_px = stellar_fwhm_px(pixels)
    widths_px = [width for width in (measured_px, stated_fwhm_px) if width]
    if len(widths_px) == 2 and abs(math.log(widths_px[0] / widths_px[1])) < _LIKE_WIDTHS:
        del widths_px[1]
    for fwhm_px in widths_px:
        yield fwhm_px, find_stars(pixels, fwhm_px, _MOST_STARS)
