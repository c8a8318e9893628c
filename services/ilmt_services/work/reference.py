"""Where the store of earlier nights is, and the calls by which a worker adds to it."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ilmt_services.settings import Settings
from ilmt_services.work.search import copy_of
from ilmt_streaks.cache import cache_folder
from ilmt_streaks.pipeline.results import Passage
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.urls import database_url, public_name

if TYPE_CHECKING:
    from ilmt_streaks.pipeline.remember import Addition


def store_folder(settings: Settings) -> Path:
    """Unless it is set: beside a SQLite file, or for Postgres in the cache. It may not exist."""
    if chosen := settings.reference.dir or settings.reference.ilmt_dir:
        return chosen
    url = database_url(settings.database.get_secret_value())
    if url.get_backend_name() == "sqlite":
        file = Path(url.database or "").absolute()
        return file.with_name(f"{file.stem}-reference")
    return cache_folder() / f"reference-{hashlib.sha256(public_name(url).encode()).hexdigest()[:8]}"


def with_store(settings: Settings) -> Settings:
    """With the default store for the ILMT's frames. This changes no hash of the settings."""
    reference = settings.reference.model_copy(update={"ilmt_dir": store_folder(settings)})
    return settings.model_copy(update={"reference": reference})


def remember_file(
    paths: Sequence[Path], sha256: str, settings: PipelineSettings, tracks: Sequence[Passage]
) -> "Addition":
    from ilmt_streaks.pipeline.remember import Addition, is_remembered, remember_frame

    if paths[0].is_file() and is_remembered(paths[0], settings):  # This spares the checksum.
        return Addition("present")
    with copy_of(paths, sha256) as path:
        return remember_frame(path, settings, tracks)
