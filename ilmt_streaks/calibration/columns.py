"""What the columns of a star list mean, by the names that the archives give them."""

import math
import re
from collections.abc import Sequence

GAIA_EPOCH = 2016.0  # of DR3, the source of nearly every list that has proper motions
ANY_BAND = "mag"

# Best first. VizieR's J2000 columns of Gaia are moved to the epoch 2000, and its ICRS ones are not.
_PLACES = {
    "ra": "ra raicrs radeg ramean rastack raj2000 ra2000 alphaj2000 rightascension",
    "dec": "dec deicrs decicrs decdeg dedeg decmean decstack dej2000 decj2000 dec2000 deltaj2000 "
    "declination decl de",
    "pmra": "pmra pmracosdec",
    "pmdec": "pmdec pmde",
    "epoch": "refepoch epoch",
}
_SLOAN_NAMES = re.compile(
    r"([ugrizy])(?:meanpsfmag|psfmag|sdssmag|ps1mag|sdss)|(?:psfmag|sdss|ps1)([ugrizy])"
)
_GAIA_NAMES = re.compile(r"phot(g|bp|rp)meanmag|(bp|rp)(?:mag)?")
_LETTER_NAMES = re.compile(r"(?i:mag)?([ugrizyUBVRIGZ])(?:pmag|(?i:mag))?")
_FILTER_NAMES = re.compile(r"(?i:sdss|sloan|johnson|bessell?|cousins)?([ugrizyUBVRIGZY])([pPsc])?")
_WAVELENGTHS_NM = {"u": 355, "U": 365, "B": 440, "g": 475, "BP": 510, "V": 550, "r": 620, "G": 622}
_WAVELENGTHS_NM |= {"R": 650, "i": 755, "RP": 777, "I": 800, "z": 880, "y": 960}
_UNFILTERED = "G"  # Gaia's band is nearly a bare CCD's


def recognise(names: Sequence[str]) -> dict[str, int]:
    """Find the columns that are used: `ra`, `dec`, `pmra`, `pmdec`, `epoch`, and bands."""
    bare = [re.sub(r"[(\[].*|[\W_]", "", name) for name in names]
    lower = [name.lower() for name in bare]
    found = {}
    for meaning, choices in _PLACES.items():
        if name := next((each for each in choices.split() if each in lower), None):
            found[meaning] = lower.index(name)
    for index, name in enumerate(bare):
        # VizieR begins its own columns with "_": `_r` is the distance from the search's centre.
        is_computed = names[index].strip(" \"'").startswith("_")
        if not is_computed and (band := _band(name)):
            found.setdefault(band, index)
    if "z" not in found and "y" in bare:
        found.pop("y", None)  # a pixel's row
    if {"G", "R"} <= set(found) and not {"V", "BP", "RP", "r"} & set(found):  # Sloan's, in capitals
        return {name.lower(): index for name, index in found.items()}
    return found


def is_band(meaning: str) -> bool:
    return meaning not in _PLACES


def default_epoch(ra_name: str) -> float:
    """Return the epoch of a list that has proper motions and does not state one."""
    return 2000.0 if "2000" in ra_name else GAIA_EPOCH


def filter_band(filter_name: str | None) -> str | None:
    """Return the band in such names as `r`, `rp`, `SDSS-r`, `HSC-r2`, `g DECam` or `BP`."""
    names_sloan = re.search("(?i)sdss|sloan", filter_name or "")
    for word in re.findall(r"[A-Za-z]+", filter_name or ""):
        if word in ("BP", "RP") and not names_sloan:
            return str(word)
        if match := _FILTER_NAMES.fullmatch(word):
            letter = str(match[1])
            is_sloan = names_sloan or match[2] in ("p", "P") or letter in "GZY"
            # There is no Sloan B or V, whatever a filter wheel calls them.
            return letter.lower() if is_sloan and letter not in "BV" else letter
    return None


def nearest_band(filter_name: str | None, bands: Sequence[str]) -> str | None:
    """Choose the filter's own band, or else a column of no stated band, or else the nearest."""
    own = filter_band(filter_name) or ""

    def rank(band: str) -> tuple[bool, bool, bool, float]:
        apart_nm = abs(_WAVELENGTHS_NM.get(band, math.inf) - _WAVELENGTHS_NM[own or _UNFILTERED])
        return band != own, band.lower() != own.lower(), band != ANY_BAND, apart_nm

    return min(bands, key=rank, default=None)


def _band(name: str) -> str | None:
    if name.lower() in ("mag", "magnitude"):
        return ANY_BAND
    if match := _LETTER_NAMES.fullmatch(name):  # first: `rpmag` is SDSS's r, and `RPmag` Gaia's
        return match[1].replace("Z", "z")
    if match := _SLOAN_NAMES.fullmatch(name.lower()):
        return match[1] or match[2]
    if match := _GAIA_NAMES.fullmatch(name.lower()):
        return (match[1] or match[2]).upper()
    return None
