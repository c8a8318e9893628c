"""`run`, `reprocess` and `retry`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_streaks.text import counted

WorkersOption = Annotated[int | None, typer.Option(metavar="N", help="Frames searched at once.")]


def run(
    watch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder where frames arrive.")
    ] = None,
    workers: WorkersOption = None,
    once: Annotated[
        bool, typer.Option("--once", help="End when the folder's frames and alerts are done.")
    ] = False,
    webhook: options.WebhookOption = None,
    notify: options.NotifyOption = None,
    fwhm: options.FwhmOption = None,
    min_snr: options.ThresholdOption = None,
    hdu: options.HduOption = None,
    instrument: options.InstrumentOption = None,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Run the daemon. It searches a folder's frames, stores the detections and sends alerts."""
    from ilmt_services.daemon.start import run_daemon

    settings = options.settings_from(
        config,
        database=database,
        watch=watch,
        workers=workers,
        destinations=options.destination_flags(webhook, notify),
        **options.search_flags(fwhm, min_snr, hdu, instrument),
    )
    raise typer.Exit(0 if run_daemon(settings, once=once) else 1)


def reprocess(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The archive, with subfolders.")],
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster; else one is started.")
    ] = None,
    workers: WorkersOption = None,
    fwhm: options.FwhmOption = None,
    min_snr: options.ThresholdOption = None,
    hdu: options.HduOption = None,
    instrument: options.InstrumentOption = None,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Search an archive on Dask. Skips what these settings have searched, and sends no alerts."""
    from ilmt_services.cluster import ClusterLostError
    from ilmt_services.reprocess import reprocess_folder

    flags = options.search_flags(fwhm, min_snr, hdu, instrument)
    settings = options.settings_from(config, database=database, workers=workers, **flags)
    progress = partial(output.with_progress, doing="Searching")
    try:
        tally = reprocess_folder(folder, settings, scheduler, progress)
    except ClusterLostError as error:
        output.complain(error)
        raise typer.Exit(1) from None
    print(
        f"{counted(tally['searched'], 'frame')} and {counted(tally['seams'], 'seam')} searched, "
        f"{counted(tally['current'], 'file')} up to date, {tally['failed']} failed"
    )
    raise typer.Exit(int(bool(tally["failed"])))


def retry(
    ids: Annotated[
        list[int] | None,
        typer.Argument(metavar="[ID]...", min=1, max=2**31 - 1, help="Frames; else all failed."),
    ] = None,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Queue failed frames again. When none is named, failed seams are queued too."""
    from ilmt_streaks.store.queue import frame_queue as queue
    from ilmt_streaks.store.queue import seams

    settings = options.settings_from(config, database=database)
    with options.opened(settings) as store, store.write() as connection:
        queued = queue.retry(connection, ids or None)
        queued_seams = 0 if ids else seams.retry(connection)
    print(f"{counted(len(queued), 'frame')} queued again")
    if queued_seams:
        print(f"{counted(queued_seams, 'seam')} queued again")
    passed_over = sorted(set(ids or ()) - set(queued))
    for frame_id in passed_over:
        output.complain(f"frame {frame_id} has not failed, or its file could never be read")
    raise typer.Exit(int(bool(passed_over)))
