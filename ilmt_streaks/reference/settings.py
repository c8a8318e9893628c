"""Which other frames are subtracted, and where they are kept. Light to import."""

import os
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, field_validator

FORMAT = 1  # of the store. Each has a folder of its own, so no version reads another's files.


def store_index(folder: Path) -> Path:
    """Return the file by which a store is known, and which lists its blocks."""
    return folder / f"v{FORMAT}" / "index"


def create_store(folder: Path) -> None:
    """Make the store unless it is there. Raises `OSError`."""
    store_index(folder).parent.mkdir(parents=True, exist_ok=True)
    store_index(folder).touch()


class ReferenceSettings(BaseModel):
    """Those that only say where the daemon's own store is, or how large, change no result."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    files: tuple[Path, ...] = ()
    """Other frames of the same sky."""
    dir: Path | None = None
    """A store of earlier nights, for any frame whose place on the sky is known."""
    ilmt_dir: Path | None = Field(default=None, exclude=True)
    """The store for the ILMT's frames when `dir` is not given. The daemon has a default."""
    enabled: bool = True
    """False neither reads nor fills a store."""
    ilmt_binning: int = Field(default=3, ge=1, le=8)
    """The ILMT's pixels in the side of a stored one. Stars should span two stored pixels."""
    max_gb: float = Field(default=39, gt=0, exclude=True)
    """A store of this size takes no new sky. The ILMT's strip in three filters needs 36."""

    @field_validator("dir", "ilmt_dir", mode="before")
    @classmethod
    def _is_named(cls, folder: object) -> object:
        if folder == "":
            raise ValueError("is empty; name a folder")
        return folder

    @field_validator("dir", "ilmt_dir")
    @classmethod
    def _absolute(cls, folder: Path | None) -> Path | None:
        """Make a path absolute, since a cluster's workers start in other folders."""
        return folder and Path(os.path.expanduser(folder)).absolute()  # noqa: PTH111

    def folder_for(self, instrument: str) -> Path | None:
        if not self.enabled:
            return None
        return self.dir or (self.ilmt_dir if instrument == "ilmt" else None)
