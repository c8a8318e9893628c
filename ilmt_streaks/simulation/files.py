"""Simulated frames as FITS files."""

from collections.abc import Mapping
from pathlib import Path

from astropy.io import fits
from numpy.typing import ArrayLike

Cards = Mapping[str, str | float]


def write_frame(path: Path, image: ArrayLike, cards: Cards | None = None) -> None:
    """Write the image with these cards, marked as simulated. An existing file is an error."""
    hdu = fits.PrimaryHDU(image)
    hdu.header.update(cards or {})
    hdu.header["SIMULATE"] = (True, "simulated by ilmt-streaks")
    hdu.writeto(path)
