"""Keep text from file names and catalogues from acting as anything but text."""

import re
from collections.abc import Mapping
from typing import Any

Row = Mapping[str, Any]


def printable(text: str) -> str:
    """One line: control characters are spelt out."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii_text(each) for each in text)


def ascii_text(text: str) -> str:
    """For formats that hold nothing else: other characters are spelt out, as in Python."""
    return re.sub(r"[^ -~]", lambda found: found[0].encode("unicode_escape").decode(), text)


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def label(text: str) -> str:
    """For formats with no way to quote: whatever could be syntax becomes an underscore."""
    return re.sub(r"[^A-Za-z0-9 ./()+-]", "_", text)
