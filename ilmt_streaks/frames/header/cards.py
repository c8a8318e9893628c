"""Header values, taken as they come: quoted or not, and with a decimal comma or a point."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from astropy.io import fits

from ilmt_streaks.frames.header.numbers import as_number


def readable_cards(header: fits.Header) -> Iterator[tuple[str, Any]]:
    """Yield each card's keyword and value. A value that breaks the syntax comes as its text."""
    for card in header.cards:
        if card.keyword not in ("", "COMMENT", "HISTORY"):
            value = _value(card)
            yield card.keyword.upper(), value if isinstance(value, str | int | float) else ""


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
        self._homes: dict[str, fits.Header] = {}
        self._headers = headers
        for header in headers:
            for keyword, value in readable_cards(header):
                if value != "" and keyword not in self._values:
                    self._values[keyword] = value
                    self._homes[keyword] = header

    def comment(self, keyword: str) -> str:
        """Return what follows the slash on a card, in lower case."""
        with suppress(fits.VerifyError, ValueError, KeyError):
            return str(self._homes[keyword].comments[keyword]).lower()
        return ""

    def has_remark(self, words: str) -> bool:
        """Tell whether a COMMENT card holds these words."""
        cards = (card for header in self._headers for card in header.cards)
        return any(words in str(_value(card)) for card in cards if card.keyword == "COMMENT")

    def text(self, *keywords: str) -> str | None:
        """Return the first of these cards that is not blank."""
        texts = (str(self._values.get(keyword.upper(), "")).strip() for keyword in keywords)
        return next(filter(None, texts), None)

    def number(self, *keywords: str) -> float | None:
        """Return the first of these cards that is a finite number, quoted or not."""
        numbers = (as_number(self.text(keyword)) for keyword in keywords)
        return next((number for number in numbers if number is not None), None)

    def positive(self, *keywords: str) -> float | None:
        """Return the first of these cards that is above zero. Cameras write 0 for unknown."""
        return next((value for value in map(self.number, keywords) if value and value > 0), None)
