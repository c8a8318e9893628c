"""The lines found so far, as what a later search or measurement must not see."""

from collections.abc import Sequence

from ilmt_streaks.detection.measure.track import (
    Measurement,
    bands_of,
)
from ilmt_streaks.detection.vet.cuts import failed
from ilmt_streaks.imaging.line import Band

DISTURBING_SHARE = 0.25  # of a track's light: a fainter neighbour harms it less than a mask would
SHAPE_CHECKS = {"ridge", "not_galaxy"}
"""Those that a neighbour's light can make a true track fail."""

Lines = list[Measurement]


def hidden(lines: Lines) -> list[Band]:
    """What later searches must not see. A line that only lacked S/N gets another chance in them."""
    return bands_of([x for x in lines if not _is_doubtful(x)])


def axis_defects(lines: Sequence[Measurement]) -> Lines:
    """Bright rows and columns that run through most of the frame."""
    along = (
        x for x in lines if x.line.drift_px < x.line.fwhm_px and "off_axis" in failed(x.checks)
    )
    return [x for x in along if x.line.length_px > min(x.around.image.raster.shape) / 2]


def hidden_but_defects(lines: Lines) -> list[Band]:
    """The same, once `without_axis_defects` has subtracted those."""
    defects = axis_defects(lines)
    return hidden([x for x in lines if x not in defects])


def others(lines: Sequence[Measurement], *own: Measurement) -> list[Band]:
    """Bleeds and the other tracks."""
    least = min((x.profile.flux_per_px for x in own), default=0) * DISTURBING_SHARE
    defects = axis_defects(lines)
    seen = [x for x in lines if not x.rejected or "off_axis" in failed(x.checks)]
    own = (*own, *defects)
    return bands_of([x for x in seen if x not in own and x.profile.flux_per_px > least])


def _is_doubtful(line: Measurement) -> bool:
    checks = failed(line.checks)
    return checks[:1] == ["significance"] and ("persistence" in checks or len(checks) == 1)
