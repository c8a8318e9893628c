"""Small FITS files, as bytes that a test can write in any way it likes."""

import random

_SIDE = 120  # 120 x 120 x 2 bytes fill exactly ten blocks.


def fits_bytes(seed):
    cards = {"SIMPLE": "T", "BITPIX": 16, "NAXIS": 2, "NAXIS1": _SIDE, "NAXIS2": _SIDE}
    header = "".join(f"{key:<8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    return header.ljust(2880).encode() + random.Random(seed).randbytes(2 * _SIDE**2)
