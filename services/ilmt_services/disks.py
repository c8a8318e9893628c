"""Free space."""

import shutil
from pathlib import Path


def free_space(folder: Path) -> int | None:
    """In bytes; None where the filesystem does not say."""
    try:
        usage = shutil.disk_usage(folder)
    except OSError:
        return None
    return usage.free if usage.total else None


def low_disk(folder: Path, free_bytes: int | None, min_free_gb: float) -> str | None:
    """The warning, if one is due."""
    if free_bytes is None or free_bytes >= min_free_gb * 1e9:
        return None
    return f"only {free_bytes / 1e9:.1f} GB are free on the disk of {folder}"
