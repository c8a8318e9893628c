"""The satellite observers' IOD format (G. D. Lewis, 1998): a line for each measured end."""

import math
import re
from collections.abc import Iterable, Iterator

from ilmt_streaks.store.read.batches import Batch
from ilmt_streaks.survey.exports.cells import Row
from ilmt_streaks.survey.exports.observations import End, measured_magnitude, timed_tracks

_ANGLES_AND_EPOCH = "25"  # RA as HHMMmmm and Dec as DDMMmm, with errors in arcminutes; J2000
_UNKNOWN_NUMBERS = range(90_000, 100_000)  # which observers give to objects of no catalogue
_USUAL_ERR_ARCSEC = 1.0  # of a header's WCS, which states none


def as_iod(batches: Iterable[Batch], station_number: int) -> Iterator[str]:
    """Return the lines. As observers do, they give places among the stars of the catalogue."""
    tracks = timed_tracks(batches)
    return (_line(row, end, station_number) for row, ends in tracks for end in ends)


def _line(row: Row, end: End, station_number: int) -> str:
    err_arcsec = math.hypot(row["position_err_arcsec"] or _USUAL_ERR_ARCSEC, _USUAL_ERR_ARCSEC / 2)
    fields = (
        _designation(row, end),
        f"{station_number:04d}",
        " ",  # The sky's condition is not recorded.
        re.sub(r"\D", "", end.utc),
        _uncertainty(end.utc_err_s),
        _ANGLES_AND_EPOCH,
        _angles(end),
        _uncertainty(err_arcsec / 60),
        _brightness(row),
    )
    return " ".join(fields).ljust(80) + "\n"


def _designation(row: Row, end: End) -> str:
    """Return columns 1 to 15. An object without a number of five digits gets a temporary one."""
    number = row["norad_id"]
    if number is None or number >= _UNKNOWN_NUMBERS.stop:
        number = _UNKNOWN_NUMBERS[row["id"] % len(_UNKNOWN_NUMBERS)]
    designator = row["cospar_id"] or f"{end.utc[:4]}-999A"
    return f"{number:05d} {designator[2:4]} {designator[5:]:6}"


def _uncertainty(value: float) -> str:
    """Return the digits M and X of the least M x 10 ** (X - 8) that is not below the value."""
    codes = (f"{digit}{power}" for power in range(10) for digit in range(1, 10))
    return next((code for code in codes if float(f"{code[0]}e{int(code[1]) - 8}") >= value), "99")


def _angles(end: End) -> str:
    hours, thousandths = divmod(round(end.ra_deg * 4000) % 1_440_000, 60_000)
    degrees, hundredths = divmod(round(abs(end.dec_deg) * 6000), 6000)
    sign = "-" if end.dec_deg < 0 else "+"
    return f"{hours:02d}{thousandths:05d}{sign}{degrees:02d}{hundredths:04d}"


def _brightness(row: Row) -> str:
    """Return columns 66 to 73: irregular or steady, and the magnitude and its error in tenths."""
    behaviour = "I" if '"variable"' in (row["flags"] or "") else "S"
    if (magnitude := measured_magnitude(row)) is None:
        return behaviour
    tenths = min(math.ceil(10 * (row["magnitude_err"] or 0.1)), 99)
    return f"{behaviour}{round(10 * magnitude):+04d} {tenths:02d}"
