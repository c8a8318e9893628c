"""Where the store of earlier nights is, and the calls by which a worker adds to it."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

from ilmt_services.settings import Settings
from ilmt_services.work.search import copy_of
from ilmt_streaks.cache import cache_folder
from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.urls import database_url, public_name
from ilmt_streaks.store.queue.records import Source

if TYPE_CHECKING:
    from ilmt_streaks.pipeline.remember import Addition

STATE_FOLDER = Path("/var/lib/ilmt-streaks")  # made by deploy/install.sh
OLD_CACHE_FOLDER = Path("/var/cache/ilmt-streaks")  # where the unit of release 0.1.0 kept stores


def store_folder(settings: Settings) -> Path:
    """Return the folder of the store, which may not exist yet. Every command asks here."""
    if chosen := settings.reference.dir or settings.reference.ilmt_dir:
        return chosen
    url = database_url(settings.database.get_secret_value())
    if url.get_backend_name() == "sqlite":
        file = Path(url.database or "").absolute()
        return file.with_name(f"{file.stem}-reference")
    digest = hashlib.sha256(public_name(url).encode()).hexdigest()
    return _postgres_store(f"reference-{digest[:8]}")


def _postgres_store(name: str) -> Path:
    """Return the store of this name wherever it is, or else the place for a new one.

    A store takes weeks to grow, so a new one never goes into a cache folder.
    """
    own_folder = platformdirs.user_data_path("ilmt-streaks")
    for folder in (STATE_FOLDER, own_folder, OLD_CACHE_FOLDER, cache_folder()):
        if os.access(folder / name, os.F_OK):
            return folder / name
    is_service = os.access(STATE_FOLDER, os.W_OK)
    return (STATE_FOLDER if is_service else own_folder) / name


def with_store(settings: Settings) -> Settings:
    """Return the settings with the store for the ILMT's frames. Their hash stays the same."""
    reference = settings.reference.model_copy(update={"ilmt_dir": store_folder(settings)})
    return settings.model_copy(update={"reference": reference})


def remember_file(
    source: Source, settings: PipelineSettings, tracks: Sequence[Passage], star_fit: str | None
) -> "Addition | str":
    """Add a frame to the reference. Return the outcome, or why the store cannot be written."""
    from ilmt_streaks.pipeline.remember import Addition, is_remembered, remember_frame

    own_path = source.paths[0]
    if own_path.is_file() and is_remembered(own_path, settings):  # This spares the checksum.
        return Addition("present")
    with copy_of(source) as path:
        try:
            return remember_frame(path, settings, tracks, star_fit)
        except OSError as error:
            return error.strerror or str(error)
