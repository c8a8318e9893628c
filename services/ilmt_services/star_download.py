"""Stars from the Gaia archive, by TAP: in small pieces, each checked against the server's count.

The archive cuts a reply at a row limit or a time limit, and does not always say so.
"""

import hashlib
import io
import math
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import erfa
import httpx
import numpy as np
from astropy.io import votable
from astropy.table import Table

from ilmt_services.alerts.failures import retry_after_s
from ilmt_streaks.calibration.columns import GAIA_EPOCH
from ilmt_streaks.calibration.errors import StarListError
from ilmt_streaks.calibration.star_file import Records
from ilmt_streaks.frames.image import quiet_astropy
from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.sky import earth

FORMATS = {".csv": "ascii.csv", ".ecsv": "ascii.ecsv", ".fits": "fits", ".vot": "votable"}
PIECE_ROWS = 50_000  # seconds of a synchronous query's time, and 10 MB
RETRY_AFTER_S = (5.0, 30.0)
_LONGEST_PAUSE_S = 600
_TIMEOUT_S = 120
_TIMED_OUT_STATUSES = (httpx.codes.REQUEST_TIMEOUT, httpx.codes.GATEWAY_TIMEOUT)
_MAX_REPLY_BYTES = 100_000_000
_THINNEST_DEG = 1e-3
_MARGIN_DEG = 1e-4  # far more than the rounding of a query's numbers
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


class _PassingError(StarListError):
    """A query has failed, and may succeed if it is sent again later."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class _TimedOutError(_PassingError):
    """Either the piece is too large or the server is too busy."""


@dataclass(frozen=True)
class Piece:
    """A box of sky. Its upper bounds are outside it, so no star comes twice."""

    west: float
    east: float
    south: float
    north: float
    condition: str

    @property
    def centre(self) -> tuple[float, float]:
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    @property
    def radius_deg(self) -> float:
        """Return the radius of a circle about the centre that holds the box."""
        corners = ((self.west, self.south), (self.west, self.north))
        return max(_apart_deg(self.centre, corner) for corner in corners) + _MARGIN_DEG

    @property
    def where(self) -> str:
        """Select the box within a circle, since circles are what the archive's index serves."""
        box = f"ra >= {self.west:.7f} AND ra < {self.east:.7f}"
        box += f" AND dec >= {self.south:.7f} AND dec < {self.north:.7f}"
        return f"{_inside(*self.centre, self.radius_deg)} AND {box} AND {self.condition}"

    def halves(self) -> tuple["Piece", "Piece"]:
        """Cut the box across its longer side."""
        ra, dec = self.centre
        if (self.east - self.west) * math.cos(math.radians(dec)) > self.north - self.south:
            return replace(self, east=ra), replace(self, west=ra)
        return replace(self, north=dec), replace(self, south=dec)


def strip_pieces(ilmt: IlmtSettings, year: int, faintest: float) -> list[Piece]:
    """Cover the ILMT's strip, which follows the equator of its year, a degree of RA at a time."""
    midyear = (year + 0.5 - 1970) * 365.25 * earth.DAY_S
    turn_s = np.linspace(0, math.tau / earth.SPIN_RAD_S, 360, endpoint=False)
    north_deg = np.full(len(turn_s), ilmt.north_offset_arcmin / 60)
    ra, dec = earth.on_meridian_later(ilmt.site, midyear, turn_s, north_deg)
    return [
        Piece(
            west,
            west + 1,
            middle - _STRIP_HALF_WIDTH_DEG,
            middle + _STRIP_HALF_WIDTH_DEG,
            f"phot_g_mean_mag < {faintest:g}",
        )
        for west, middle in enumerate(np.interp(np.arange(360) + 0.5, ra, dec, period=360).round(2))
    ]


def circle_pieces(ra: float, dec: float, radius_deg: float, faintest: float) -> list[Piece]:
    """Cover a circle with boxes of about a square degree."""
    condition = f"{_inside(ra, dec, radius_deg)} AND phot_g_mean_mag < {faintest:g}"
    lowest, highest = max(dec - radius_deg, -90), min(dec + radius_deg, 90)
    boxes = []
    for south, north in pairwise(np.linspace(lowest, highest, math.ceil(highest - lowest) + 1)):
        count = max(math.ceil(360 * math.cos(math.radians((south + north) / 2))), 4)
        for west, east in pairwise(np.linspace(0, 360, count + 1)):
            boxes.append(Piece(west, east, south, north, condition))
    return [box for box in boxes if _apart_deg(box.centre, (ra, dec)) < radius_deg + box.radius_deg]


def _inside(ra: float, dec: float, radius_deg: float) -> str:
    circle = f"CIRCLE('ICRS', {ra:.7f}, {dec:.7f}, {radius_deg:.7f})"
    return f"1 = CONTAINS(POINT('ICRS', ra, dec), {circle})"


def _apart_deg(first: tuple[float, float], second: tuple[float, float]) -> float:
    return math.degrees(erfa.seps(*np.radians([*first, *second])))


def parts_folder(target: Path) -> Path:
    """Return where finished pieces wait, so that a download that was stopped can go on."""
    return target.with_name(f"{target.name}.parts")


def fetch_piece(client: httpx.Client, url: str, piece: Piece, folder: Path) -> list[Path]:
    """Return the files in `folder` with a piece's stars. Raises `StarListError`, `OSError`."""
    name = hashlib.sha256(f"{url} {piece.where}".encode()).hexdigest()[:24]
    done, split = folder / f"{name}.npy", folder / f"{name}.split"
    if not done.exists() and not split.exists():
        try:
            np.save(folder / "partial.npy", _whole_piece(client, url, piece))
            (folder / "partial.npy").replace(done)
        except (_TooMuchError, _TimedOutError) as error:
            if piece.radius_deg < _THINNEST_DEG:
                raise
            if isinstance(error, _TimedOutError):
                _check_server(client, url, piece)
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


def _check_server(client: httpx.Client, url: str, piece: Piece) -> None:
    """Ask for next to nothing. If even that fails, smaller pieces would only add to the load."""
    speck = replace(piece, east=piece.west + _THINNEST_DEG, north=piece.south + _THINNEST_DEG)
    _ask(client, url, f"SELECT COUNT(*) AS n FROM {_TABLE} WHERE {speck.where}", ["n"])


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
    """Run a query. After a passing fault, pause and try again."""
    for pause_s in RETRY_AFTER_S:
        try:
            return _ask(client, url, adql, columns)
        except _PassingError as error:
            if error.wait_s > _LONGEST_PAUSE_S:
                raise StarListError(f"{error}; it asks for {error.wait_s:.0f} s of rest") from None
            time.sleep(max(pause_s, error.wait_s))
    return _ask(client, url, adql, columns)


def _ask(client: httpx.Client, url: str, adql: str, columns: list[str]) -> Table:
    """Run a query once. Raises `StarListError`, of the kind that says what to do next."""
    form = {"REQUEST": "doQuery", "LANG": "ADQL", "FORMAT": "votable", "MAXREC": PIECE_ROWS + 1}
    address, data = f"{url.rstrip('/')}/sync", form | {"QUERY": adql}
    try:
        with client.stream("POST", address, data=data, timeout=_TIMEOUT_S) as reply:
            body = b"".join(_bounded(reply.iter_bytes(), _host(url)))
    except (httpx.UnsupportedProtocol, httpx.InvalidURL):
        raise StarListError("--url must be an http or https address") from None
    except httpx.HTTPError as error:
        kind = _TimedOutError if isinstance(error, httpx.ReadTimeout) else _PassingError
        raise kind(f"{_host(url)} gave no whole reply: {type(error).__name__}") from None
    try:
        return _table(body, reply.status_code, columns)
    except ValueError as error:
        raise _failure(reply, str(error), _host(url)) from None


def _failure(reply: httpx.Response, cause: str, host: str) -> StarListError:
    status = reply.status_code
    message = f"{host} replied with status {status}: {cause}"
    wait_s = retry_after_s(reply.headers.get("Retry-After"))
    if status in (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.SERVICE_UNAVAILABLE):
        return _PassingError(message, wait_s)
    if status in _TIMED_OUT_STATUSES or re.search("time ?out|timed out", cause.lower()):
        return _TimedOutError(message, wait_s)
    if status == httpx.codes.OK or reply.is_server_error:
        return _PassingError(message, wait_s)
    return StarListError(message)


def _bounded(chunks: Iterator[bytes], host: str) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        if (size := size + len(chunk)) > _MAX_REPLY_BYTES:
            raise StarListError(f"{host} sent more than {_MAX_REPLY_BYTES:,} bytes for one piece")
        yield chunk


def _table(body: bytes, status: int, columns: list[str]) -> Table:
    """Read a reply's table. Raises `ValueError`, with the server's message if it gave one."""
    try:
        with quiet_astropy():
            document = votable.parse(io.BytesIO(body))
            tables = [each.to_table(use_names_over_ids=True) for each in document.iter_tables()]
    except Exception:  # a cut document raises many kinds
        raise ValueError("not a whole VOTable") from None
    for info in document.iter_info():
        if info.name == "QUERY_STATUS" and info.value == "ERROR":
            raise ValueError(" ".join(str(info.content).split())[:300])
    if status != httpx.codes.OK or not tables or not set(columns) <= set(tables[0].colnames):
        raise ValueError("not the table that was asked for")
    return tables[0]


def _host(url: str) -> str:
    """Return the host alone, since the rest of an address may hold a password."""
    return httpx.URL(url).host
