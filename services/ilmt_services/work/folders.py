"""Folders of frames: whether they can be read, what they hold, and how much room they have."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ilmt_services.errors import SettingsError
from ilmt_services.settings import Settings
from ilmt_streaks.calibration.errors import StarListError
from ilmt_streaks.frames.names import is_frame_name

if TYPE_CHECKING:
    from ilmt_streaks.detection.score.network import Network


def watched_folder(settings: Settings) -> Path:
    """Return the daemon's folder. Raises `SettingsError` if it is unset or unreadable."""
    if settings.watch is None:
        raise SettingsError("no folder to watch: give --watch, or set `watch`")
    return readable_folder(settings.watch, "watch")


def readable_folder(folder: Path, verb: str) -> Path:
    """Return a folder's absolute path. Raises `SettingsError`, which says "cannot `verb`"."""
    try:
        os.scandir(folder).close()
    except OSError as error:
        raise SettingsError(f"cannot {verb} {folder}: {error.strerror}") from None
    return Path(os.path.abspath(folder))  # noqa: PTH100 (a link may be pointed elsewhere)


def check_inputs(settings: Settings) -> None:
    """Refuse a mask, star list or reference that cannot be read, and would spoil the night."""
    mask = settings.bad_pixel_mask
    if mask is not None and not (mask.is_file() and os.access(mask, os.R_OK)):
        raise SettingsError(f"bad_pixel_mask: cannot read {mask}")
    check_star_list(settings)
    check_references(settings)
    check_model(settings)


def check_model(settings: Settings) -> "Network":
    """Return the network that the settings name. One that cannot be read would fail every frame."""
    from ilmt_streaks.detection.score.network import load_network

    try:
        return load_network(settings.detection.model)
    except ValueError as error:
        raise SettingsError(f"model: {error}") from None


def check_references(settings: Settings) -> None:
    """Refuse a reference file that cannot be read, which would cost every frame its depth."""
    for path in settings.reference.files:
        if not (path.is_file() and os.access(path, os.R_OK)):
            raise SettingsError(f"reference: cannot read {path}")


def check_star_list(settings: Settings) -> None:
    """Refuse an unusable star list, and index a large one so that no worker has to."""
    if settings.stars.file is None:
        return
    from ilmt_streaks.calibration.star_list import open_star_list  # loads astropy

    try:
        open_star_list(settings.stars.file).band_for(None, settings.stars.band)
    except StarListError as error:
        raise SettingsError(f"stars: {error}") from None


def frame_files(
    folder: str,
    problems: list[str],
    links: list[str] | None = None,
    above: frozenset[tuple[int, int]] = frozenset(),
) -> Iterator[str]:
    """Yield the frame files under a folder, following links and leaving out what is hidden.

    What cannot be listed is added to `problems`, and each linked folder to `links`.
    """
    try:
        stat = Path(folder).stat()
        if (identity := (stat.st_dev, stat.st_ino)) in above:
            return
        if links is not None and above and Path(folder).is_symlink():
            links.append(folder)
        with os.scandir(folder) as entries:
            for entry in entries:
                if entry.name.startswith(".") or entry.name == "lost+found":
                    continue
                if _is_folder(entry):
                    yield from frame_files(entry.path, problems, links, above | {identity})
                elif is_frame_name(entry.name):
                    yield entry.path
    except FileNotFoundError:
        return
    except OSError as error:
        problems.append(f"{folder} cannot be listed: {error.strerror}")


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # One bad link must not hide the rest of its folder.
        return False


def free_space(folder: Path) -> int | None:
    """Return the free bytes of a folder's disk, or None where the filesystem does not say."""
    try:
        usage = shutil.disk_usage(folder)
    except OSError:
        return None
    return usage.free if usage.total else None


def low_disk(folder: Path, free_bytes: int | None, min_free_gb: float) -> str | None:
    """Return a warning if too little is free, and else None."""
    if free_bytes is None or free_bytes >= min_free_gb * 1e9:
        return None
    return f"only {free_bytes / 1e9:.1f} GB are free on the disk of {folder}"
