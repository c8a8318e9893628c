"""DS9 regions: a line for each track."""

from collections.abc import Iterable
from pathlib import PurePath

from ilmt_streaks.survey.exports.cells import Row, label


def as_regions(rows: Iterable[Row]) -> bytes:
    return "\n".join(["# Region file format: DS9 version 4.1", *map(_region, rows), ""]).encode()


def _region(row: Row) -> str:
    """On the sky if the frame has a WCS to put it back with; else in DS9's pixels, from 1."""
    if row["position_source"] == "wcs":
        frame, ends = "icrs", [row[name] for name in ("ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg")]
    else:
        frame, ends = "image", [row[name] + 1 for name in ("x0", "y0", "x1", "y1")]
    text = label(f"{row['id']} {row['object_name'] or ''}").strip()
    numbers = ",".join(f"{value:.7f}" for value in ends)
    file = label(PurePath(row["path"]).name)
    return f"{frame}\nline({numbers}) # text={{{text}}} tag={{{file}}}"
