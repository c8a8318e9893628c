"""The ILMT's files, simulated: a strip's header, its tiles, and its raw form."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
from astropy.coordinates import FK5, SkyCoord
from astropy.time import Time
from numpy.typing import NDArray

from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.imaging.arrays import Image
from ilmt_streaks.simulation.files import Cards, write_frame
from ilmt_streaks.simulation.sky import NOISE_ADU, simulate_sky
from ilmt_streaks.sky import earth

BIAS_ADU = 500.0  # assumed: no raw frame is public
READ_NOISE_ADU = 1.5  # 6 e at 4 e/ADU
COLUMN_RESPONSE_RMS = 0.02  # assumed, from what is usual for a CCD

_ILMT = IlmtSettings()


def strip_cards(
    start: datetime, shape: tuple[int, int], ilmt: IlmtSettings = _ILMT
) -> dict[str, str | float]:
    """Return the header of a reduced strip whose first row entered the CCD at UTC `start`."""
    rows, columns = shape
    middle = start.timestamp() + (ilmt.ccd_rows + rows - 1) / 2 * ilmt.row_period_s
    equinox = round(1970 + middle / (365.25 * earth.DAY_S), 4)
    zenith = SkyCoord(*earth.on_meridian(ilmt.site, middle, 0), unit="deg")
    of_date = zenith.transform_to(FK5(equinox=Time(equinox, format="jyear")))
    scale_deg = ilmt.pixel_scale_arcsec / 3600
    return {
        "DATE-OBS": start.date().isoformat(),
        "UTSTART": start.time().isoformat(timespec="milliseconds"),
        "EXPTIME": 102.3455,
        "FILTER": "r",
        "CTYPE1": "RA---CAR",
        "CTYPE2": "DEC--CAR",
        "CRVAL1": float(of_date.ra.deg),
        "CRVAL2": 0.0,
        "CRPIX1": (columns + 1) / 2 + float(of_date.dec.deg) / scale_deg,
        "CRPIX2": (rows + 1) / 2,
        "CD1_1": 0.0,
        "CD1_2": math.degrees(earth.SPIN_RAD_S) * ilmt.row_period_s,
        "CD2_1": -scale_deg,
        "CD2_2": 0.0,
        "RADESYS": "FK5",
        "EQUINOX": equinox,
    }


def tile_cards(cards: Cards, start: int, stop: int) -> dict[str, str | float]:
    """Return the header of rows `start` to `stop` of the strip."""
    return {**cards, "SLCSTART": start, "SLCEND": stop, "CRPIX2": float(cards["CRPIX2"]) - start}


def write_tiles(path: Path, strip: Image, cards: Cards, tile_rows: int = 4096) -> list[Path]:
    """Write the strip as tiles, named after `path` with a number, and return their paths."""
    paths = []
    for number, start in enumerate(range(0, len(strip), tile_rows)):
        tile = strip[start : start + tile_rows]
        paths.append(path.with_stem(f"{path.stem}-{number:04d}"))
        write_frame(paths[-1], tile, tile_cards(cards, start, start + len(tile)))
    return paths


def write_raw_strip(
    path: Path, strip: Image, cards: Cards, *, seed: int, ramp_rows: int = 4096
) -> None:
    """Write the strip as the camera gave it: 16-bit, after a ramp, with no flat and no WCS."""
    kept = {key: cards[key] for key in ("DATE-OBS", "UTSTART", "EXPTIME", "FILTER")}
    write_frame(path, _raw_pixels(strip, ramp_rows, np.random.default_rng(seed)), kept)


def _raw_pixels(strip: Image, ramp_rows: int, rng: np.random.Generator) -> NDArray[np.uint16]:
    columns = strip.shape[1]
    exposed = np.arange(ramp_rows, dtype=np.float32)[:, None] / ramp_rows
    ramp = exposed * simulate_sky((ramp_rows, columns), seed=int(rng.integers(2**32)), faults=False)
    # Scaling the sky down scales its noise too far: photon noise goes with the square root.
    noise = np.sqrt(exposed * (1 - exposed) * NOISE_ADU**2 + READ_NOISE_ADU**2)
    ramp += noise * rng.standard_normal(ramp.shape, dtype=np.float32)
    raw = np.concatenate([ramp, strip], dtype=np.float32)
    raw *= 1 + COLUMN_RESPONSE_RMS * rng.standard_normal(columns, dtype=np.float32)
    raw += BIAS_ADU + 0.5  # the half makes the cast round
    return np.clip(np.nan_to_num(raw, copy=False), 0, 65535, out=raw).astype(np.uint16)
