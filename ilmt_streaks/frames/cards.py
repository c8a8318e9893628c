"""Header values, taken as they come: a bad card is a missing one."""

import math
from collections.abc import Iterator
from typing import Any

from astropy.io import fits


def readable_cards(header: fits.Header) -> Iterator[tuple[str, Any]]:
    """The keyword and value of each card that has both."""
    for card in header.cards:
        try:
            keyword, value = card.keyword, card.value
        except (fits.VerifyError, ValueError):
            continue
        if keyword not in ("", "COMMENT", "HISTORY") and isinstance(value, str | int | float):
            yield keyword.upper(), value


class Cards:
    """The cards of one or more headers. The first header that has a keyword decides."""

    def __init__(self, *headers: fits.Header) -> None:
        self._values: dict[str, Any] = {}
        for header in headers:
            for keyword, value in readable_cards(header):
                self._values.setdefault(keyword, value)

    def text(self, *keywords: str) -> str | None:
        """The first of these cards that is not blank."""
        texts = (str(self._values.get(keyword.upper(), "")).strip() for keyword in keywords)
        return next(filter(None, texts), None)

    def number(self, *keywords: str) -> float | None:
        """The first of these cards that is a finite number, quoted or not."""
        for keyword in keywords:
            try:
                value = float(self.text(keyword) or "")
            except ValueError:
                continue
            if math.isfinite(value):
                return value
        return None

    def positive(self, *keywords: str) -> float | None:
        """The first that is above zero: cameras write 0 or -9999 for what they do not know."""
        return next((value for value in map(self.number, keywords) if value and value > 0), None)
