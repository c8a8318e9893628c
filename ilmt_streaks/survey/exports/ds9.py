"""DS9 regions: a line for each track."""

from collections.abc import Iterable, Iterator

from ilmt_streaks.store.read.batches import Batch
from ilmt_streaks.survey.exports.cells import Row, label, rows_of

_SKY_ENDS = ("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg")
_PIXEL_ENDS = ("x0", "y0", "x1", "y1")
_FILE_ENDS = ("file_x0", "file_y0", "file_x1", "file_y1")
_FIELDS = ("id", "path", "object_name", "position_source", *_SKY_ENDS, *_PIXEL_ENDS, *_FILE_ENDS)


def as_regions(batches: Iterable[Batch]) -> Iterator[str]:
    yield "# Region file format: DS9 version 4.1\n"
    for batch in batches:
        yield "".join(map(_region, rows_of(batch, _FIELDS)))


def _region(row: Row) -> str:
    """Return a line on the sky if the frame has a WCS, and else in DS9's pixels, counted from 1."""
    if row["position_source"] == "wcs":
        frame, ends = "icrs", [row[name] for name in _SKY_ENDS]
    else:
        names = _PIXEL_ENDS if row["file_x0"] is None else _FILE_ENDS
        frame, ends = "image", [row[name] + 1 for name in names]
    text = label(f"{row['id']} {row['object_name'] or ''}").strip()
    numbers = ",".join(f"{value:.7f}" for value in ends)
    file = label(row["path"].rpartition("/")[2])
    return f"{frame}\nline({numbers}) # text={{{text}}} tag={{{file}}}\n"
