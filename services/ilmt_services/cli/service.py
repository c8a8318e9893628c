"""`run`, `reprocess` and `retry`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_streaks.text import counted

if TYPE_CHECKING:
    from ilmt_services.settings import Settings


@options.with_settings(
    options.WATCH, options.WORKERS, options.DESTINATIONS, options.SEARCH, options.DATABASE
)
def run(
    settings: "Settings",
    once: Annotated[
        bool, typer.Option("--once", help="End when the folder's frames and alerts are done.")
    ] = False,
) -> None:
    """Run the daemon. It searches a folder's frames, stores the detections and sends alerts."""
    from ilmt_services.daemon.start import run_daemon

    raise typer.Exit(0 if run_daemon(settings, once=once) else 1)


@options.with_settings(options.WORKERS, options.SEARCH, options.DATABASE)
def reprocess(
    settings: "Settings",
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The archive, with subfolders.")],
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster; else one is started.")
    ] = None,
) -> None:
    """Search an archive on Dask. Skips what these settings have searched, and sends no alerts."""
    from ilmt_services.cluster import ClusterLostError
    from ilmt_services.reprocess import reprocess_folder

    progress = partial(output.with_progress, doing="Searching")
    try:
        tally = reprocess_folder(folder, settings, scheduler, progress)
    except ClusterLostError as error:
        output.complain(error)
        raise typer.Exit(1) from None
    print(
        f"{counted(tally['searched'], 'frame')} and {counted(tally['seams'], 'seam')} searched, "
        f"{counted(tally['current'], 'file')} up to date, {tally['failed']} failed"
        + (
            f", {counted(tally['skipped'], 'calibration frame')} skipped"
            if tally["skipped"]
            else ""
        )
    )
    raise typer.Exit(int(bool(tally["failed"])))


@options.with_settings(options.DATABASE)
def retry(
    settings: "Settings",
    ids: Annotated[
        list[int] | None,
        typer.Argument(
            metavar="[ID]...", min=1, max=options.MAX_INTEGER, help="Frames; else all failed."
        ),
    ] = None,
) -> None:
    """Queue failed frames again. When none is named, failed seams are queued too."""
    from ilmt_streaks.store.queue import frame_queue, seams

    with options.opened(settings) as store, store.write() as connection:
        queued = frame_queue.retry(connection, ids or None)
        queued_seams = 0 if ids else seams.retry(connection)
    print(f"{counted(len(queued), 'frame')} queued again")
    if queued_seams:
        print(f"{counted(queued_seams, 'seam')} queued again")
    passed_over = sorted(set(ids or ()) - set(queued))
    for frame_id in passed_over:
        output.complain(f"frame {frame_id} has not failed, or its file could never be read")
    raise typer.Exit(int(bool(passed_over)))


@options.with_settings(options.DATABASE)
def dismiss(
    settings: "Settings",
    ids: Annotated[
        list[int] | None,
        typer.Argument(
            metavar="[ID]...", min=1, max=options.MAX_INTEGER, help="Frames; else all failed."
        ),
    ] = None,
) -> None:
    """Let failed frames stay failed, and be no problem. When none is named, seams too."""
    from ilmt_streaks.store.db import tables
    from ilmt_streaks.store.queue import frame_queue, jobs

    with options.opened(settings) as store, store.write() as connection:
        dismissed = frame_queue.dismiss(connection, ids or None)
        dismissed_seams = [] if ids else jobs.dismiss(connection, tables.seams)
    print(f"{counted(len(dismissed), 'frame')} dismissed")
    if dismissed_seams:
        print(f"{counted(len(dismissed_seams), 'seam')} dismissed")
    passed_over = sorted(set(ids or ()) - set(dismissed))
    for frame_id in passed_over:
        output.complain(f"frame {frame_id} has not failed, or was dismissed before")
    raise typer.Exit(int(bool(passed_over)))
