"""The words that a detection's `flags` may hold."""

FLAGS = ("curved", "variable", "wide", "saturated", "along_axis")


def known_flag(word: str) -> str:
    """Return a flag in lower case. For any other word, a `ValueError` lists the flags."""
    if word.lower() not in FLAGS:
        raise ValueError(f"{word!r} is no flag; known are: {', '.join(FLAGS)}")
    return word.lower()
