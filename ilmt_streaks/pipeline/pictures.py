"""A passage's pictures, from only the rows that they need."""

from ilmt_streaks.detection.results import Detection
from ilmt_streaks.pictures.evidence import evidence_pngs
from ilmt_streaks.pipeline.joining import shifted
from ilmt_streaks.pipeline.windows import Rows

_MARGIN_ROWS = 512
_MAX_ROWS = 8192  # bounds the memory that a slow object's long track takes


def pictures_of(track: Detection, read: Rows, rows: int) -> dict[str, bytes]:
    """`read` gives any of the `rows` rows in which the track's ends are counted."""
    reach = min(abs(track.y1 - track.y0) / 2 + _MARGIN_ROWS, _MAX_ROWS / 2)
    middle = min(max((track.y0 + track.y1) / 2, 0), rows)
    start, stop = max(0, round(middle - reach)), min(rows, round(middle + reach))
    return evidence_pngs(read(start, stop), shifted(track, -start))
