"""The store's folder: v1/GRID/FILTER/BLOCK.zip, and an index by which a deleted block is noticed.

A block is replaced whole, by renaming, so readers need no lock and a kill leaves no half of one.
"""

import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from statistics import median_low
from typing import Any
from urllib.parse import quote, unquote

from ilmt_streaks.reference.blocks import (
    BLOCK_BYTES,
    Block,
    DamagedBlockError,
    Member,
    count_passes,
    read_members,
)
from ilmt_streaks.reference.grid import BLOCK_SHAPE, Grid
from ilmt_streaks.reference.settings import FORMAT, create_store, store_index

RESERVE_BYTES = 10**9  # is left free, since the database is often on the same disk
_FILTER = "filter-"
_MAX_FILTER_CHARACTERS = 60  # quoted, they still make a file name


class StoreFullError(OSError):
    """The disk, or the size that was allowed."""


class Folder:
    """Made anew for each frame: it remembers the index, and the damage that it has met."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._root = store_index(path).parent
        self._damage: dict[Path, str] = {}

    @property
    def warnings(self) -> tuple[str, ...]:
        if not os.access(store_index(self.path), os.R_OK):
            return (f"{self.path} holds no reference store of format {FORMAT}, or has lost it",)
        if not self._damage:
            return ()
        path, cause = next(iter(self._damage.items()))
        return (f"{len(self._damage)} of the reference's files cannot be used: {path} {cause}",)

    def filters(self, grid: Grid) -> list[str]:
        folders = sorted(self._root.glob(f"{grid.name}/{_FILTER}*"))
        return [unquote(each.name.removeprefix(_FILTER)) for each in folders]

    def read(self, grid: Grid, filter_: str, name: str) -> Block | None:
        """Read a block. Return None if it is not there or is damaged."""
        path = self._file(grid, filter_, name)
        try:
            return Block.read(path)
        except DamagedBlockError as error:
            self._damage[path] = f"is damaged ({error})"
        except FileNotFoundError:
            if self._entry(path) in self._index:
                self._damage[path] = "has been deleted"
        return None

    def members(self, grid: Grid, filter_: str, name: str) -> tuple[Member, ...]:
        try:
            return read_members(self._file(grid, filter_, name))
        except (FileNotFoundError, DamagedBlockError):
            return ()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the store for one writer, until the block or the process ends. Raises `OSError`."""
        create_store(self.path)
        with (self._root / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def write(self, grid: Grid, filter_: str, blocks: dict[str, Block], max_gb: float) -> None:
        """Write a block, which is allowed only while `locked`. Raises `OSError`."""
        paths = {self._file(grid, filter_, name): block for name, block in blocks.items()}
        if growth_bytes := BLOCK_BYTES * sum(not path.exists() for path in paths):
            if shutil.disk_usage(self._root).free - growth_bytes < RESERVE_BYTES:
                raise StoreFullError(f"under {RESERVE_BYTES / 1e9:g} GB are free on its disk")
            if BLOCK_BYTES * len(self._files()) + growth_bytes > max_gb * 1e9:
                raise StoreFullError(f"it has reached reference.max_gb, {max_gb:g} GB")
        draft = self._root / "draft"
        try:
            for path, block in paths.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                with draft.open("wb") as file:
                    block.write(file)
                draft.replace(path)
                if self._entry(path) not in self._index:
                    with store_index(self.path).open("ab") as index:
                        index.write(self._entry(path))
        finally:
            draft.unlink(missing_ok=True)

    def remove(self, grid: Grid, filter_: str, name: str) -> None:
        """Delete a block, and its entry in the index. Call this only while `locked`."""
        path, draft = self._file(grid, filter_, name), self._root / "draft"
        index = store_index(self.path).read_bytes().replace(self._entry(path), b"\n")
        draft.write_bytes(index)
        draft.replace(store_index(self.path))
        self._index = index
        path.unlink()

    def coverage(self) -> list[dict[str, Any]]:
        """Return a row for each grid and filter. This opens every block, but reads no pixels."""
        rows = []
        for folder in sorted(self._root.glob(f"*/{_FILTER}*")):
            if grid := Grid.named(folder.parent.name):
                rows.append(self._coverage(grid, folder))
        return rows

    def _coverage(self, grid: Grid, folder: Path) -> dict[str, Any]:
        filter_, files = unquote(folder.name.removeprefix(_FILTER)), list(folder.glob("*_*.zip"))
        nights: dict[str, int] = {}
        visits = set()
        for file in files:
            if members := self.members(grid, filter_, file.stem):
                nights[file.stem] = count_passes(members)
                visits |= {each.visit for each in members}
        prefix = self._entry(folder)[1:-1] + b"/"
        listed = {line for line in self._index.splitlines() if line.startswith(prefix)}
        listed |= {self._entry(file).strip() for file in files}
        ranges: list[list[float]] = []
        for start, stop in sorted({grid.ra_range_deg(name) for name in nights}):
            if ranges and ranges[-1][1] == start:
                ranges[-1][1] = stop
            else:
                ranges.append([start, stop])
        return {
            "filter": filter_ or None,
            "pixel_arcsec": grid.pixel_mas / 1000,
            "dec_deg": grid.dec_deg,
            "frames": len({visit.digest for visit in visits}),
            "nights": median_low(nights.values()) if nights else 0,
            "ra_covered_deg": sum(stop - start for start, stop in ranges),
            "ra_ranges_deg": ranges,
            "area_deg2": len(nights) * BLOCK_SHAPE[0] * BLOCK_SHAPE[1] * grid.pixel_deg**2,
            "size_gb": len(files) * BLOCK_BYTES / 1e9,
            "damaged_blocks": len(listed) - len(nights),
        }

    def _files(self) -> list[Path]:
        return list(self._root.glob("*/*/*.zip"))

    def _file(self, grid: Grid, filter_: str, name: str) -> Path:
        folder = _FILTER + quote(filter_[:_MAX_FILTER_CHARACTERS], safe="", errors="replace")
        return self._root / grid.name / folder / f"{name}.zip"

    def _entry(self, path: Path) -> bytes:
        """Return an index entry, which starts on a new line in case the last one was cut short."""
        return b"\n" + os.fsencode(path.relative_to(self._root)) + b"\n"

    @cached_property
    def _index(self) -> bytes:
        with suppress(OSError):
            return store_index(self.path).read_bytes()
        return b""
