"""Light to import, for the workers."""

from typing import NamedTuple


class FileState(NamedTuple):
    """A file as `stat` sees it. The ctime reveals a rewrite that put the mtime back."""

    path: str
    size_bytes: int
    mtime_ns: int
    ctime_ns: int
    """Like the size and mtime, 0 for a file that cannot be examined."""
