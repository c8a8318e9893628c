"""Stars from the Gaia archive, by TAP: in small pieces, each checked against the server's count.

The archive cuts a reply at a row limit or a time limit, and does not always say so.
"""

import hashlib
import io
import math
import shutil
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import httpx
import numpy as np
from astropy.io import votable
from astropy.table import Table

from ilmt_streaks.calibration.columns import GAIA_EPOCH
from ilmt_streaks.calibration.errors import StarListError
from ilmt_streaks.calibration.star_file import Records
from ilmt_streaks.frames.image import quiet_astropy
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.sky import earth

FORMATS = {".csv": "ascii.csv", ".ecsv": "ascii.ecsv", ".fits": "fits", ".vot": "votable"}
PIECE_ROWS = 50_000  # seconds of a synchronous query's time, and 10 MB
RETRY_AFTER_S = (5.0, 30.0)
_TIMEOUT_S = 120
_MAX_REPLY_BYTES = 100_000_000
_THINNEST_DEG = 1e-3
# Half the strip is 0.19 degrees. The rest is for its wander, and for ten years of precession.
_STRIP_HALF_WIDTH_DEG = 0.45
_TABLE = "gaiadr3.gaia_source"
_COLUMNS = ("ra", "dec", "pmra", "pmdec", "phot_g_mean_mag", "bp_rp")
# G minus the Sloan magnitude as a polynomial in BP - RP, from the documentation of Gaia DR3.
_G_MINUS_SLOAN = {
    "g": (0.2199, -0.6365, -0.1548, 0.0064),
    "r": (-0.09837, 0.08592, 0.1907, -0.1701, 0.02263),
    "i": (-0.293, 0.6404, -0.09609, -0.002104),
}
_COLOURS = (0.5, 2.0)  # where all three hold
_KINDS = [("ra", "f8"), ("dec", "f8")] + [
    (name, "f4") for name in ("pmra", "pmdec", "ref_epoch", "phot_g_mean_mag")
]
_KINDS += [(f"{band}_sdss_mag", "f4") for band in _G_MINUS_SLOAN]


class _TooMuchError(StarListError):
    """A smaller piece may succeed."""


@dataclass(frozen=True)
class Piece:
    """Its lower bounds are inside it and its upper ones are not, so no star comes twice."""

    south: float
    north: float
    condition: str

    @property
    def where(self) -> str:
        return f"dec >= {self.south:.7f} AND dec < {self.north:.7f} AND {self.condition}"

    def halves(self) -> tuple["Piece", "Piece"]:
        middle = (self.south + self.north) / 2
        return replace(self, north=middle), replace(self, south=middle)


def strip_pieces(ilmt: IlmtSettings, year: int, faintest: float) -> list[Piece]:
    """One for each degree of RA. The strip follows the equator of its year, and so not of ICRS."""
    midyear = (year + 0.5 - 1970) * 365.25 * earth.DAY_S
    turn_s = np.linspace(0, math.tau / earth.SPIN_RAD_S, 360, endpoint=False)
    north_deg = np.full(len(turn_s), ilmt.north_offset_arcmin / 60)
    ra, dec = earth.on_meridian_later(ilmt.site, midyear, turn_s, north_deg)
    return [
        Piece(
            middle - _STRIP_HALF_WIDTH_DEG,
            middle + _STRIP_HALF_WIDTH_DEG,
            f"ra >= {west} AND ra < {west + 1} AND phot_g_mean_mag < {faintest:g}",
        )
        for west, middle in enumerate(np.interp(np.arange(360) + 0.5, ra, dec, period=360).round(2))
    ]


def circle_pieces(ra: float, dec: float, radius_deg: float, faintest: float) -> list[Piece]:
    """Bands of declination, of about a square degree each."""
    inside = f"1 = CONTAINS(POINT('ICRS', ra, dec), CIRCLE('ICRS', {ra}, {dec}, {radius_deg}))"
    edges = np.linspace(dec - radius_deg, dec + radius_deg, math.ceil(4 * radius_deg**2) + 1)
    condition = f"{inside} AND phot_g_mean_mag < {faintest:g}"
    return [Piece(edges[n], edges[n + 1], condition) for n in range(len(edges) - 1)]


def parts_folder(target: Path) -> Path:
    """Finished pieces wait here, so that a download that was stopped goes on where it was."""
    return target.with_name(f"{target.name}.parts")


def fetch_piece(client: httpx.Client, url: str, piece: Piece, folder: Path) -> list[Path]:
    """The files in `folder` that hold its stars. Raises `StarListError` and `OSError`."""
    name = hashlib.sha256(f"{url} {piece.where}".encode()).hexdigest()[:24]
    done, split = folder / f"{name}.npy", folder / f"{name}.split"
    if not done.exists() and not split.exists():
        try:
            np.save(folder / "partial.npy", _whole_piece(client, url, piece))
            (folder / "partial.npy").replace(done)
        except _TooMuchError:
            if piece.north - piece.south < _THINNEST_DEG:
                raise
            split.touch()
    if done.exists():
        return [done]
    return [path for half in piece.halves() for path in fetch_piece(client, url, half, folder)]


def write_list(parts: Sequence[Path], target: Path) -> int:
    """Replace `target` in one step, drop the parts, and return the number of stars."""
    stars = np.concatenate([np.load(path) for path in parts])
    if len(stars):
        partial = parts_folder(target) / "list"
        kind = FORMATS[target.suffix.lower()]
        Table(stars, copy=False).write(partial, format=kind, overwrite=True)
        partial.replace(target)
    shutil.rmtree(parts_folder(target))
    return len(stars)


def _whole_piece(client: httpx.Client, url: str, piece: Piece) -> Records:
    selection = f"FROM {_TABLE} WHERE {piece.where}"
    counted = _query(client, url, f"SELECT COUNT(*) AS n {selection}", ["n"])
    if len(counted) != 1:
        raise StarListError(f"{_host(url)} did not count the stars")
    if (count := int(counted["n"][0])) > PIECE_ROWS:
        raise _TooMuchError(f"{_host(url)} counts {count:,} stars in a sliver of sky")
    if count == 0:
        return np.empty(0, _KINDS)
    table = _query(client, url, f"SELECT {', '.join(_COLUMNS)} {selection}", list(_COLUMNS))
    if len(table) != count:
        raise _TooMuchError(f"{_host(url)} counted {count:,} stars and sent {len(table):,}")
    return _with_sloan(table)


def _with_sloan(table: Table) -> Records:
    values = {name: np.ma.filled(table[name].astype(float), np.nan) for name in _COLUMNS}
    colour = values.pop("bp_rp")
    colour = np.where((colour >= _COLOURS[0]) & (colour <= _COLOURS[1]), colour, np.nan)
    stars = np.empty(len(table), _KINDS)
    stars["ref_epoch"] = GAIA_EPOCH
    for name, column in values.items():
        stars[name] = column
    for band, terms in _G_MINUS_SLOAN.items():
        stars[f"{band}_sdss_mag"] = values["phot_g_mean_mag"] - np.polyval(terms[::-1], colour)
    return stars


def _query(client: httpx.Client, url: str, adql: str, columns: list[str]) -> Table:
    """A passing fault is tried again."""
    cause = ""
    for wait_s in (0, *RETRY_AFTER_S):
        time.sleep(wait_s)
        try:
            status, body = _post(client, url, adql)
        except (httpx.UnsupportedProtocol, httpx.InvalidURL):
            raise StarListError("--url must be an http or https address") from None
        except httpx.HTTPError as error:
            cause = f"{_host(url)} gave no whole reply: {type(error).__name__}"
            continue
        try:
            return _table(body, status, columns, _host(url))
        except ValueError as error:
            cause = f"{_host(url)} replied with status {status}: {error}"
        if status < 500 and status not in (httpx.codes.OK, httpx.codes.TOO_MANY_REQUESTS):
            break
    raise StarListError(cause)


def _post(client: httpx.Client, url: str, adql: str) -> tuple[int, bytes]:
    form = {"REQUEST": "doQuery", "LANG": "ADQL", "FORMAT": "votable", "MAXREC": PIECE_ROWS + 1}
    address, data = f"{url.rstrip('/')}/sync", form | {"QUERY": adql}
    with client.stream("POST", address, data=data, timeout=_TIMEOUT_S) as reply:
        return reply.status_code, b"".join(_bounded(reply.iter_bytes(), _host(url)))


def _bounded(chunks: Iterator[bytes], host: str) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        if (size := size + len(chunk)) > _MAX_REPLY_BYTES:
            raise StarListError(f"{host} sent more than {_MAX_REPLY_BYTES:,} bytes for one piece")
        yield chunk


def _table(body: bytes, status: int, columns: list[str], host: str) -> Table:
    """Raises `ValueError`, or `_TooMuchError` when the server ran out of time."""
    try:
        with quiet_astropy():
            document = votable.parse(io.BytesIO(body))
            tables = [each.to_table(use_names_over_ids=True) for each in document.iter_tables()]
    except Exception:  # a cut document raises many kinds
        raise ValueError("not a whole VOTable") from None
    for info in document.iter_info():
        if info.name == "QUERY_STATUS" and info.value == "ERROR":
            message = " ".join(str(info.content).split())[:300]
            if any(words in message.lower() for words in ("time out", "timeout", "timed out")):
                raise _TooMuchError(f"{host}: {message}")
            raise ValueError(message)
    if status != httpx.codes.OK or not tables or not set(columns) <= set(tables[0].colnames):
        raise ValueError("not the table that was asked for")
    return tables[0]


def _host(url: str) -> str:
    """The rest may hold a password."""
    return httpx.URL(url).host
