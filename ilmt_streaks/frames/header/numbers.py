"""Numbers and angles, as headers and people write them. Light to import."""

import math
import re

_SEXAGESIMAL = re.compile(
    r"([+-]?)\s*(\d{1,3})[:hd°\s]+([0-5]?\d(?:\.\d*)?)(?:[:m'\s]+([0-6]?\d(?:[.,]\d*)?))?[ms'\"]?"
)


def as_number(value: object) -> float | None:
    """Return the value as a finite number, or None. Fortran writes exponents with a D."""
    try:
        number = float(str(value).replace(",", ".").upper().replace("D", "E"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def as_degrees(text: str, *, hours: bool) -> float | None:
    """Read decimal degrees, or a sexagesimal angle, which is in hours if `hours` is set."""
    if not (match := _SEXAGESIMAL.fullmatch(text.strip())):
        return as_number(text)
    whole, minutes, seconds = (as_number(part) or 0 for part in match.groups()[1:])
    degrees = (whole + minutes / 60 + seconds / 3600) * (15 if hours else 1)
    return -degrees if match[1] == "-" else degrees
