"""Text for people and their programs. What comes from outside must not act as anything but text."""

import re


def printable(text: object) -> str:
    """One line for a terminal, a log or a mail header: control characters are spelt out."""
    line = str(text)
    if line.isprintable():
        return line
    return "".join(each if each.isprintable() else ascii_text(each) for each in line)


def ascii_text(text: str) -> str:
    """For formats that hold nothing else: other characters are spelt out, as in Python."""
    return re.sub(r"[^ -~]", lambda found: found[0].encode("unicode_escape").decode(), text)


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def counted(number: int, noun: str) -> str:
    """Such as `1 frame`, `2 frames` or `3 passes`."""
    ending = "" if number == 1 else "es" if noun.endswith("s") else "s"
    return f"{number} {noun}{ending}"
