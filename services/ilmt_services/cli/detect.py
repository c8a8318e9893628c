"""`detect`: search files, with no database."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.catalogue import report_problems
from ilmt_services.cli.options import Format
from ilmt_services.cli.products import Products, for_one_ccd, plan_products, write_products
from ilmt_services.cores import threads_for_one_frame, usable_cores
from ilmt_services.errors import OUT_OF_MEMORY, SettingsError, is_out_of_memory
from ilmt_services.logs import FrameWarnings

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.pipeline.settings import PipelineSettings
    from ilmt_streaks.sky.catalogue import Catalogue

log = logging.getLogger(__name__)

_FRAME_COLUMNS = {
    "file": "",
    "status": "",
    "n_detections": "d",
    "fwhm_px": ".1f",
    "noise": ".3g",
    "masked_fraction": ".3f",
    "reference_frames": "d",
    "depth": ".2f",
    "threshold_snr": ".1f",
    "seconds": ".1f",
}
_IDENTITY_COLUMNS = {"correlation": "", "norad_id": "d", "object_name": ""}


@options.with_settings(options.SEARCH, options.REFERENCE_FILES)
def detect(
    settings: "Settings",
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="FITS files.")],
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Identify the tracks with these orbits.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Draw each frame and its Radon plane here.")
    ] = None,
    write_masks: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write a FITS mask of each frame's tracks here."),
    ] = None,
    rejected: Annotated[
        bool, typer.Option("--rejected", help="List the lines rejected as artefacts too.")
    ] = False,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """Search files for tracks. Needs no database."""
    from ilmt_services.work.folders import check_model, check_references, check_star_list
    from ilmt_services.work.pool import call_each, processes_for

    check_star_list(settings)
    check_references(settings)
    check_model(settings)
    orbits = _read_orbits(catalogue) if catalogue else None
    products = plan_products(files, plot, write_masks)
    processes = processes_for(files)
    threads = max(1, min(threads_for_one_frame(), usable_cores() // processes))
    search = partial(_search_file, settings.pipeline, orbits, rejected, threads)
    outcomes = call_each(search, list(zip(files, products, strict=True)), processes)
    frames, warnings = [], FrameWarnings()
    for path, each in zip(
        files, output.with_progress(outcomes, "Searching", len(files)), strict=True
    ):
        for frame in [_failure(path, f"{path}: {each}")] if isinstance(each, Exception) else each:
            if result := frame.pop("result", None):
                warnings.log(result)
            frames.append(frame)
    _print(frames, form, rejected, identified=orbits is not None, by_hdu=settings.hdu == "all")
    raise typer.Exit(int(any(frame["error"] and frame["status"] != "skipped" for frame in frames)))


def _read_orbits(path: Path) -> "Catalogue":
    from ilmt_streaks.sky.catalogue import Catalogue
    from ilmt_streaks.sky.catalogue_file import CatalogueError, read_catalogue

    try:
        file = read_catalogue(path)
    except CatalogueError as error:
        raise SettingsError(str(error)) from None
    report_problems(file, str(path))
    return Catalogue(file.records)


def _search_file(
    settings: "PipelineSettings",
    orbits: "Catalogue | None",
    rejected: bool,
    threads: int,
    path: Path,
    products: Products,
) -> list[dict[str, Any]]:
    """Search each image of a file that the settings ask for, and return an object for each."""
    from ilmt_streaks.frames.errors import FrameError
    from ilmt_streaks.frames.image import hdus_to_search

    try:
        hdus = hdus_to_search(path, settings.hdu)
    except FrameError as error:
        return [_failure(path, str(error))]
    frames = []
    for hdu in hdus:
        own_products = for_one_ccd(products, hdu) if len(hdus) > 1 else products
        frame = _search(settings.for_hdu(hdu), orbits, rejected, threads, path, own_products)
        frames.append(frame if hdu is None else frame | {"hdu": hdu})
    return frames


def _search(
    settings: "PipelineSettings",
    orbits: "Catalogue | None",
    rejected: bool,
    threads: int,
    path: Path,
    products: Products,
) -> dict[str, Any]:
    from ilmt_streaks.frames.errors import CalibrationFrameError, FrameError
    from ilmt_streaks.pipeline.process import process_frame

    try:
        result = process_frame(path, settings, catalogue=orbits, threads=threads)
    except CalibrationFrameError as error:
        log.warning("skipped %s", error)
        return _unsearched(path, "skipped", str(error))
    except FrameError as error:
        return _failure(path, str(error))
    except Exception as error:  # One file must not cost the results of the others.
        if is_out_of_memory(error):
            return _failure(path, f"{path}: {OUT_OF_MEMORY}")
        log.exception("%s: unexpected error", path)
        return _failure(path, f"{path}: {type(error).__name__}: {error}")
    write_error = write_products(products, result, settings)
    frame = {"path": result.path, "status": "done", "error": write_error, **result.as_row()}
    frame["detections"] = [passage.as_row() for passage in result.detections]
    frame["result"] = replace(result, detections=(), rejected=())  # For the warnings.
    if rejected:
        frame["rejected"] = [line.as_row() for line in result.rejected]
    return frame


def _failure(path: Path, message: str) -> dict[str, Any]:
    output.complain(message)
    return _unsearched(path, "failed", message)


def _unsearched(path: Path, status: str, reason: str) -> dict[str, Any]:
    from ilmt_streaks.pipeline.results import FOR_THE_SERVICE, FrameResult

    unlisted = {"rejected", *FOR_THE_SERVICE}
    unknown = dict.fromkeys(FrameResult.__dataclass_fields__.keys() - unlisted)
    known = {"path": str(path), "status": status, "error": reason, "detections": []}
    return dict(sorted(unknown.items())) | known


def _print(
    frames: Sequence[dict[str, Any]],
    form: Format,
    rejected: bool,
    *,
    identified: bool,
    by_hdu: bool,
) -> None:
    from ilmt_streaks.pipeline.results import Passage

    lines = [
        {"path": frame["path"], "hdu": frame["hdu"], **line}
        for frame in frames
        for line in frame["detections"] + frame.get("rejected", [])
    ]
    if form == Format.JSON:
        output.print_json(frames)
    elif form == Format.CSV:
        fields = [name for name in Passage.__dataclass_fields__ if name != "pictures"]
        output.print_rows(lines, form, {}, ["path", *fields, "length_px", "angle_deg", "hdu"])
    else:
        hdu = {"hdu": "d"} if by_hdu else {}
        totals = [frame | {"n_detections": len(frame["detections"])} for frame in frames]
        output.print_table(totals, {"file": ""} | hdu | _FRAME_COLUMNS)
        if lines:
            print()
            reason = {"rejected": ""} if rejected else {}
            identity = _IDENTITY_COLUMNS if identified else {}
            columns = {"file": "", **hdu, **output.TRACK_COLUMNS, **identity, **reason}
            output.print_table(lines, columns)
