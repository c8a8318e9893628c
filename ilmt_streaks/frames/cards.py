"""Header values, taken as they come: quoted or not, and with a decimal comma or a point."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from astropy.io import fits

_SEXAGESIMAL = re.compile(
    r"([+-]?)\s*(\d{1,3})[:hd°\s]+([0-5]?\d(?:\.\d*)?)(?:[:m'\s]+([0-6]?\d(?:[.,]\d*)?))?[s\"]?"
)


def readable_cards(header: fits.Header) -> Iterator[tuple[str, Any]]:
    """Each card's keyword and value. A value that breaks the syntax comes as its text."""
    for card in header.cards:
        if card.keyword not in ("", "COMMENT", "HISTORY"):
            value = _value(card)
            yield card.keyword.upper(), value if isinstance(value, str | int | float) else ""


def as_number(value: object) -> float | None:
    """None unless it is a finite number. Fortran writes exponents with a D."""
    try:
        number = float(str(value).replace(",", ".").upper().replace("D", "E"))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def as_degrees(text: str, *, hours: bool) -> float | None:
    """From decimal degrees, or from sexagesimal, which is in hours if `hours` is set."""
    if not (match := _SEXAGESIMAL.fullmatch(text.strip())):
        return as_number(text)
    whole, minutes, seconds = (as_number(part) or 0 for part in match.groups()[1:])
    degrees = (whole + minutes / 60 + seconds / 3600) * (15 if hours else 1)
    return -degrees if match[1] == "-" else degrees


def _value(card: fits.Card) -> object:
    with suppress(fits.VerifyError, ValueError):
        return card.value
    with suppress(fits.VerifyError, ValueError):
        card.verify("silentfix")
        return card.value
    return None


class Cards:
    """The cards of one or more headers. The first header that has a keyword decides."""

    def __init__(self, *headers: fits.Header) -> None:
        self._values: dict[str, Any] = {}
        for header in headers:
            for keyword, value in readable_cards(header):
                if value != "":
                    self._values.setdefault(keyword, value)

    def text(self, *keywords: str) -> str | None:
        """The first of these cards that is not blank."""
        texts = (str(self._values.get(keyword.upper(), "")).strip() for keyword in keywords)
        return next(filter(None, texts), None)

    def number(self, *keywords: str) -> float | None:
        """The first of these cards that is a finite number, quoted or not."""
        numbers = (as_number(self.text(keyword)) for keyword in keywords)
        return next((number for number in numbers if number is not None), None)

    def positive(self, *keywords: str) -> float | None:
        """The first that is above zero: cameras write 0 or -9999 for what they do not know."""
        return next((value for value in map(self.number, keywords) if value and value > 0), None)
