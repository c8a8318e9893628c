"""Which files in a folder are frames."""

import re

_FRAME_NAME = re.compile(r"[^.].*\.((fits?|fts)(\.(gz|bz2|fz))?|fz)", re.IGNORECASE | re.DOTALL)


def is_frame_name(name: str) -> bool:
    """Tell whether a file's name (without its folder) is a frame's.

    Hidden files are not: rsync and macOS give such names to partial copies and to metadata.
    """
    return _FRAME_NAME.fullmatch(name) is not None
