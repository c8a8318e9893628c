"""Errors that a command reports in a line, without a traceback."""

import errno

OUT_OF_MEMORY = "the search ran out of memory; use fewer workers, or give it more"

# Libraries have no error of their own for it, and say so only in words.
_WORDS_FOR_NO_MEMORY = (
    "cannot allocate memory",
    "insufficient memory",  # OpenCV
    "bad_alloc",
    "failed to map segment",  # the loader of shared libraries
    "cannot map zero-fill pages",
    "can't start new thread",
)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Tell whether an error, or any that led to it, means that memory has run out."""
    while error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if any(words in str(error).lower() for words in _WORDS_FOR_NO_MEMORY):
            return True
        error = error.__cause__ or error.__context__
    return False


class SettingsError(Exception):
    """A wrong call or configuration. The message names the key and holds no secret."""
