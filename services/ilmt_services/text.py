"""Keep text from file names and headers from acting as anything but text."""


def printable(text: object) -> str:
    """One line for a terminal, a log or a mail header: control characters are spelt out."""
    return "".join(
        each if each.isprintable() else each.encode("unicode_escape").decode() for each in str(text)
    )


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
