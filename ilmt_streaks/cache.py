"""Where things that can be made again are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Return the cache's folder, which may not exist or not be writable."""
    chosen = os.environ.get("ILMT_STREAKS_CACHE_DIR")
    return Path(chosen or platformdirs.user_cache_dir("ilmt-streaks"))
