"""A FITS binary table. astropy can write one only from a whole table in memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ilmt_streaks.store.read.batches import FIELDS, Batch, Kind
from ilmt_streaks.survey.exports.cells import escaped
from ilmt_streaks.survey.exports.fields import NOTE, unit_of
from ilmt_streaks.text import ascii_text

_BLOCK_BYTES = 2880
_NULL_INTEGER = -1  # no id, count or catalogue number is negative
# As FITS and as numpy name them.
_NUMBERS = {Kind.INTEGER: ("K", ">i8"), Kind.REAL: ("D", ">f8")}


def as_fits(batches: Iterable[Batch]) -> Iterator[bytes]:
    """Yield the file. Its header states the rows' number, so they wait in a temporary file."""
    import numpy as np

    widths = {name: 1 for name, kind in FIELDS.items() if kind not in _NUMBERS}
    sizes = []
    with tempfile.TemporaryFile() as spool:
        for batch in batches:
            columns = {name: _cells(batch[name], kind) for name, kind in FIELDS.items()}
            widths = {name: max(width, *map(len, columns[name])) for name, width in widths.items()}
            sizes.append(len(batch["id"]))
            pickle.dump(columns, spool)
        yield _headers(widths, sum(sizes))
        row = np.dtype(
            [
                (name, f"S{widths[name]}" if name in widths else _NUMBERS[kind][1])
                for name, kind in FIELDS.items()
            ]
        )
        spool.seek(0)
        for size in sizes:
            rows = np.empty(size, row)
            for name, cells in pickle.load(spool).items():
                rows[name] = cells  # None becomes NaN, which is FITS's null.
            yield rows.tobytes()
    yield bytes(-row.itemsize * sum(sizes) % _BLOCK_BYTES)


def _cells(values: Sequence[Any], kind: Kind) -> Sequence[Any]:
    match kind:
        case Kind.INTEGER:
            return [_NULL_INTEGER if each is None else each for each in values]
        case Kind.REAL:
            return values
        case Kind.TEXT:
            return escaped(values, ascii_text)
        case _:  # Times and JSON are ASCII already.
            return [each or "" for each in values]


def _headers(widths: dict[str, int], n_rows: int) -> bytes:
    from astropy.io import fits

    columns = [
        fits.Column(
            name,
            format=f"{widths[name]}A" if name in widths else _NUMBERS[kind][0],
            unit=unit_of(name),
            null=_NULL_INTEGER if kind is Kind.INTEGER else None,
        )
        for name, kind in FIELDS.items()
    ]
    header = fits.BinTableHDU.from_columns(columns, name="DETECTIONS").header
    header["NAXIS2"] = n_rows
    header.add_comment(NOTE)
    text: str = fits.PrimaryHDU().header.tostring() + header.tostring()
    return text.encode()
