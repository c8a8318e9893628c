"""Lines that belong to the camera, such as a crack or stray light.

They lie on the same pixels in one exposure after another. Objects that follow one another on one
path do not: their ends differ, and the Earth's turning moves each one's line sideways.
"""

import math
from collections.abc import Iterable

from ilmt_streaks.linking.seen import Seen, share_a_site, share_pixels, start_together
from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.sky.timing import SIGMAS

REASON = "fixed on the camera"
"""What `rejected` says of such a line."""
WITHIN_S = 12 * 3600.0
"""How far apart two exposures may be for their lines to be compared."""
_LEAST_EXPOSURES = 3  # two tracks coincide by chance now and then
_ACROSS_FWHM = 0.25
_ALONG_FWHM = 3


def lies_on_same_pixels(first: Seen, second: Seen) -> bool:
    """Tell whether two exposures of one CCD show a line in the same place."""
    one, other = first.frame, second.frame
    if one.scan_start_utc or other.scan_start_utc or not share_a_site(one, other):
        return False
    if start_together(one, other) or not share_pixels(one, other):
        return False
    short, long = sorted((first.track, second.track), key=lambda track: track.length_px)
    return _coincide(short, long)


def is_fixed(repeats: Iterable[Seen]) -> bool:
    """Tell whether a line is the camera's, given those that lie on its pixels."""
    exposures = {each.frame.start_utc for each in repeats}
    return len(exposures) + 1 >= _LEAST_EXPOSURES


def _coincide(short: Passage, long: Passage) -> bool:
    """Tell whether the shorter lies on the longer, and their known ends agree."""
    way_x, way_y = (long.x1 - long.x0) / long.length_px, (long.y1 - long.y0) / long.length_px
    tips = []
    for x, y, kind, err_px in (
        (short.x0, short.y0, short.end0, short.end0_err_px),
        (short.x1, short.y1, short.end1, short.end1_err_px),
    ):
        along_px = (x - long.x0) * way_x + (y - long.y0) * way_y
        across_px = (y - long.y0) * way_x - (x - long.x0) * way_y
        tips.append((along_px, across_px, kind, err_px or 0))
    long_tips = ((0, long.end0, long.end0_err_px), (long.length_px, long.end1, long.end1_err_px))
    cross_err_px = math.hypot(short.cross_err_px or 0, long.cross_err_px or 0)
    for tip, long_tip in zip(sorted(tips), long_tips, strict=True):
        along_px, across_px, kind, err_px = tip
        long_along_px, long_kind, long_err_px = long_tip
        slack_px = _ALONG_FWHM * long.fwhm_px + SIGMAS * math.hypot(err_px, long_err_px or 0)
        if "unknown" in (kind, long_kind):
            slack_px = max(slack_px, long.length_px / 2)
        if abs(along_px - long_along_px) > slack_px:
            return False
        if abs(across_px) > _ACROSS_FWHM * long.fwhm_px + SIGMAS * cross_err_px:
            return False
    return True
