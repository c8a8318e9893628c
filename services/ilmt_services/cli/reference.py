"""`reference build` and `reference status`."""

import logging
from collections import Counter
from multiprocessing import get_context
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_services.cores import keep_blas_to_one_thread
from ilmt_services.errors import SettingsError
from ilmt_streaks.text import counted

if TYPE_CHECKING:
    from ilmt_services.settings import Settings

log = logging.getLogger(__name__)

app = typer.Typer(help="The store of earlier nights, which is subtracted from each frame.")

_COLUMNS = {
    "filter": "",
    "pixel_arcsec": ".2f",
    "dec_deg": "d",
    "frames": "d",
    "nights": "d",
    "ra_covered_deg": ".2f",
    "area_deg2": ".2f",
    "size_gb": ".2f",
    "damaged_blocks": "d",
}


@app.command()
@options.with_settings(options.WORKERS, options.SEARCH, options.DATABASE)
def build(
    settings: "Settings",
    archive: Annotated[Path, typer.Argument(metavar="DIR", help="The archive, with subfolders.")],
) -> None:
    """Add an archive's frames to the store. Skips those that are in it; needs no database."""
    from ilmt_services.work.folders import check_inputs, frame_files, readable_folder
    from ilmt_services.work.reference import store_folder, with_store
    from ilmt_streaks.reference.settings import create_store

    if not settings.reference.enabled:
        raise SettingsError("reference.enabled is false")
    check_inputs(settings)
    problems: list[str] = []
    paths = sorted(map(Path, frame_files(str(readable_folder(archive, "read")), problems)))
    try:
        create_store(store_folder(settings))
    except OSError as error:
        raise SettingsError(f"cannot use {store_folder(settings)}: {error.strerror}") from None
    for problem in problems:
        output.complain(problem)
    tally = _add_all(paths, with_store(settings)) + Counter(failed=len(problems))
    print(
        f"{counted(tally['added'], 'frame')} added, {tally['present']} there already, "
        f"{tally['refused']} left out, {tally['failed']} failed"
    )
    raise typer.Exit(int(bool(tally["failed"])))


@app.command()
@options.with_settings(options.REFERENCE_DIR, options.DATABASE)
def status(settings: "Settings", form: options.FormatOption = Format.TABLE) -> None:
    """Show what the store covers, in each filter."""
    from ilmt_services.work.reference import store_folder
    from ilmt_streaks.reference.folder import Folder

    folder = Folder(store_folder(settings))
    rows = folder.coverage()
    for warning in folder.warnings:
        log.warning("%s", warning)
    if damaged := sum(row["damaged_blocks"] for row in rows):
        log.warning("%s damaged or deleted; they grow again", counted(damaged, "block"))
    output.print_rows(rows, form, _COLUMNS, [*_COLUMNS, "ra_ranges_deg"])


def _add_all(paths: list[Path], settings: "Settings") -> Counter[str]:
    """Stops when the store cannot be written, since every other frame would fail too."""
    from pebble import ProcessPool

    from ilmt_streaks.frames.errors import FrameError
    from ilmt_streaks.pipeline.remember import remember_frame

    tally: Counter[str] = Counter()
    spawn: Any = get_context("spawn")
    keep_blas_to_one_thread()
    with ProcessPool(settings.workers, context=spawn) as pool:
        limit_s = settings.daemon.timeout_s
        jobs = [
            (x, pool.schedule(remember_frame, [x, settings.pipeline], {}, limit_s)) for x in paths
        ]
        try:
            for path, job in output.with_progress(jobs, "Adding"):
                if (error := job.exception()) is None:
                    outcome, reason = job.result()
                    tally[outcome] += 1
                    if reason:
                        log.info("%s: left out: %s", path, reason)
                    continue
                tally["failed"] += 1
                output.complain(error if isinstance(error, FrameError) else f"{path}: {error!r}")
                if isinstance(error, OSError) and not isinstance(error, TimeoutError):
                    output.complain("the store cannot grow, so the other frames were not tried")
                    break
        finally:
            pool.stop()  # type: ignore[no-untyped-call]
    return tally
