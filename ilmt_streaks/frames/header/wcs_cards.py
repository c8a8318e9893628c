"""A header's WCS cards, mended where their meaning is clear and refused where it is not.

wcslib gives a card that it cannot read its default, which puts a frame at RA 0, Dec 0.
"""

import re
from typing import Any

import numpy as np

from ilmt_streaks.frames.header.cards import readable_cards
from ilmt_streaks.frames.header.numbers import as_number
from ilmt_streaks.frames.image import FitsImage
from ilmt_streaks.sky.earth import Floats

_SIP = r"[AB]P?_(\d+_\d+|ORDER)"
_NUMERIC = rf"(CRVAL|CRPIX|CDELT|CROTA)[12]|(CD|PC)[12]_[12]|PV[12]_\d+|L(ON|AT)POLE|{_SIP}"
_MATRIX_AGREEMENT = 1e-4  # a fifth of a pixel at the edge of a 4096 px frame
_MAX_ASPECT = 10  # a more oblong pixel comes from an element that took its default

Values = dict[str, Any]


class WcsError(ValueError):
    """The header has a celestial WCS that cannot be used."""


def wcs_cards(image: FitsImage) -> tuple[Values, list[str]]:
    """Return the cards for wcslib (none without a celestial WCS) and any doubts about them.

    Raises `WcsError`.
    """
    values = inherited_cards(image)
    if "PLTRAH" in values:  # a scanned plate's own solution, which wcslib prefers to any other
        return values, []
    types = [str(values.get(f"CTYPE{axis}", "")) for axis in "12"]
    if not any(re.match(r"RA--|DEC-|[GE]L(ON|AT)", each) for each in types):
        return {}, []
    for keyword in ("CTYPE1", "CTYPE2", "CRVAL1", "CRVAL2", "CRPIX1", "CRPIX2"):
        if keyword not in values:
            raise WcsError(f"{keyword} is missing")
    values, equinox_doubts = _with_equinox(_with_numbers(values))
    values, matrix_doubts = _with_one_matrix(values)
    values, sip_doubts = _with_sip_declared(values)
    return values, [*equinox_doubts, *matrix_doubts, *sip_doubts]


def without(values: Values, keywords: str) -> Values:
    """Leave out the cards that the regular expression `keywords` matches."""
    return {key: value for key, value in values.items() if not re.fullmatch(keywords, key)}


def inherited_cards(image: FitsImage) -> Values:
    """Return the image's cards, then the primary header's unless that has another WCS."""
    own, primary = (dict(readable_cards(image.hdus[index].header)) for index in (image.index, 0))
    if own.get("INHERIT") is False or ("CTYPE1" in own and "CTYPE1" in primary):
        return own
    return primary | own


def _with_numbers(values: Values) -> Values:
    numbers: Values = {}
    for keyword, value in values.items():
        if re.fullmatch(_NUMERIC, keyword):
            if (number := as_number(value)) is None:
                raise WcsError(f"{keyword} is not a number: {value!r}")
            numbers[keyword] = int(number) if keyword.endswith("ORDER") else number
    return values | numbers


def _with_equinox(values: Values) -> tuple[Values, list[str]]:
    if "EQUINOX" not in values:
        return values, []
    stated = values["EQUINOX"]
    if year := as_number(str(stated).upper().lstrip("JB")):
        return values | {"EQUINOX": year}, []
    doubts = [] if values.get("RADESYS") == "ICRS" else [f"EQUINOX is not a year: {stated!r}"]
    return without(values, "EQUINOX"), doubts


def _with_one_matrix(values: Values) -> tuple[Values, list[str]]:
    """Prefer CD to PC, unlike wcslib: a solver that writes CD often leaves an older PC."""
    cd, pc = _matrix(values, "CD", 0), _matrix(values, "PC", 1)
    steps = [values.get(f"CDELT{axis}") for axis in "12"]
    by_pc = np.diag([1 if step is None else step for step in steps]) @ (
        np.eye(2) if pc is None else pc
    )
    if cd is None and None in steps and (pc is None or np.abs(pc).max() > 0.5):
        raise WcsError(f"CDELT{steps.index(None) + 1} is missing, and no matrix gives the scale")
    name, matrix = ("PC", by_pc) if cd is None else ("CD", cd)
    absent = [key for key in _elements(name) if key not in values]
    longest, shortest = np.linalg.svd(matrix, compute_uv=False)
    if longest >= _MAX_ASPECT * shortest:
        raise WcsError(f"{absent[0]} is missing" if 0 < len(absent) < 4 else "its scale is absurd")
    doubts = []
    # The standard lets both elements of a diagonal be left out. One alone was lost.
    if len(absent) == 1 and values[_elements(name)[3 - _elements(name).index(absent[0])]]:
        doubts.append(f"{absent[0]} is missing, and took its default")
    if cd is None:
        return values, doubts
    if pc is not None and np.abs(by_pc - cd).max() > _MATRIX_AGREEMENT * longest:
        doubts.append("the PC and CD matrices conflict; CD was used")
    return without(values, r"PC\d_\d|PC00\d00\d|CDELT\d|CROTA\d"), doubts


def _elements(name: str) -> list[str]:
    return [f"{name}{row}_{column}" for row in "12" for column in "12"]


def _matrix(values: Values, name: str, diagonal: float) -> Floats | None:
    if not any(key in values for key in _elements(name)):
        return None
    elements = zip(_elements(name), (diagonal, 0, 0, diagonal), strict=True)
    return np.array([values.get(*each) for each in elements], dtype=float).reshape(2, 2)


def _with_sip_declared(values: Values) -> tuple[Values, list[str]]:
    declared = str(values["CTYPE1"]).endswith("-SIP")
    if not any(re.fullmatch(r"[AB]_\d+_\d+", keyword) for keyword in values):
        lost = declared and not {"A_ORDER", "B_ORDER"} & set(values)
        return values, ["CTYPE says SIP, but its coefficients are missing"] * lost
    for keyword in ("A_ORDER", "B_ORDER"):
        if keyword not in values:
            raise WcsError(f"{keyword} is missing")
    if declared:
        return values, []
    if str(values["CTYPE1"]).endswith("TPV"):  # the same distortion, written twice
        return without(values, _SIP), []
    return values, ["the SIP coefficients were applied, though CTYPE lacks its -SIP"]
