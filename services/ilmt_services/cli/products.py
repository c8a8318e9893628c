"""The files that `detect` writes for a frame: its picture and its mask."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ilmt_services.cli import output
from ilmt_services.errors import SettingsError
from ilmt_streaks.text import printable

if TYPE_CHECKING:
    from ilmt_streaks.pipeline.results import FrameResult
    from ilmt_streaks.pipeline.settings import PipelineSettings

Writer = Callable[[Path, "FrameResult", "PipelineSettings"], None]
Products = dict[Path, Writer]


def plan_products(files: Sequence[Path], plots: Path | None, masks: Path | None) -> list[Products]:
    """Name each file's products, and make their folders. Raises `SettingsError`."""
    planned: list[Products] = [{} for _ in files]
    for folder, suffix, write in ((plots, ".png", _plot), (masks, ".mask.fits", _mask)):
        if folder:
            for products, path in zip(planned, _paths(files, folder, suffix), strict=True):
                products[path] = write
    return planned


def for_one_ccd(products: Products, hdu: int | None) -> Products:
    """Put the number of a mosaic's HDU into the names of the file's products."""
    return {
        path.with_name(re.sub(r"(\.mask\.fits|\.png)$", rf".hdu{hdu}\1", path.name)): write
        for path, write in products.items()
    }


def write_products(
    products: Products, result: "FrameResult", settings: "PipelineSettings"
) -> str | None:
    """Write the files. Return why some could not be written, or None."""
    errors = []
    for target, write in products.items():
        try:
            write(target, result, settings)
        except Exception as error:  # They must not cost the results.
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
            errors.append(f"cannot write {target}: {cause}")
            output.complain(errors[-1])
    return "; ".join(errors) or None


def _paths(files: Sequence[Path], folder: Path, suffix: str) -> list[Path]:
    """Name a product of each file. A name that an input or another product has gets a number."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SettingsError(f"cannot make the folder {folder}: {error.strerror}") from None
    taken, paths = {os.path.realpath(file) for file in files}, []
    for number, file in enumerate(files, start=1):
        path = folder / f"{file.stem}{suffix}"
        is_taken = os.path.realpath(path) in taken
        paths.append(folder / f"{file.name}.{number}{suffix}" if is_taken else path)
        taken.add(os.path.realpath(paths[-1]))
    return paths


def _plot(target: Path, result: "FrameResult", settings: "PipelineSettings") -> None:
    from ilmt_streaks.frames.frame import open_frame
    from ilmt_streaks.pictures.overview import save_overview

    path = Path(result.path)
    with open_frame(path, settings) as frame:
        image = frame.rows(0, result.shape[0])
    save_overview(image, result.detections, result.fwhm_px, target, printable(path.name))


def _mask(target: Path, result: "FrameResult", settings: "PipelineSettings") -> None:
    from ilmt_streaks.detection.masks import track_mask
    from ilmt_streaks.frames.frame import open_frame
    from ilmt_streaks.frames.writing import write_mask

    with open_frame(Path(result.path), settings.for_hdu(result.hdu)) as frame:
        write_mask(target, track_mask(result.detections, result.shape), frame.image)
