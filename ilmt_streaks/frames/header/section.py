"""The part of an image that saw the sky, without its overscan."""

import re
from typing import NamedTuple, Self

from ilmt_streaks.frames.header.cards import Cards

_SECTION = re.compile(r"\[(\d+):(\d+),(\d+):(\d+)\]")
_LEAST_SHARE = 0.5  # a smaller section is one amplifier's, in an image that was put together


class SkySection(NamedTuple):
    """A rectangle of whole pixels."""

    rows: range
    columns: range

    @classmethod
    def whole(cls, shape: tuple[int, int]) -> Self:
        return cls(range(shape[0]), range(shape[1]))

    @property
    def pixels(self) -> int:
        return len(self.rows) * len(self.columns)


def read_section(cards: Cards, shape: tuple[int, int], chosen_card: str | None) -> SkySection:
    """Return the pixels that are inside both TRIMSEC and DATASEC, or inside `chosen_card`.

    A section that does not fit the image is left over from before it was trimmed, and is ignored.
    """
    section = whole = SkySection.whole(shape)
    for card in [chosen_card] if chosen_card else ["TRIMSEC", "DATASEC"]:
        match = _SECTION.fullmatch((cards.text(card) or "").replace(" ", ""))
        if not match:
            continue
        left, right = sorted((int(match[1]), int(match[2])))
        bottom, top = sorted((int(match[3]), int(match[4])))
        if top > shape[0] or right > shape[1]:
            continue
        rows = range(max(bottom - 1, section.rows.start), min(top, section.rows.stop))
        columns = range(max(left - 1, section.columns.start), min(right, section.columns.stop))
        if len(rows) * len(columns) > _LEAST_SHARE * whole.pixels:
            section = SkySection(rows, columns)
    return section
