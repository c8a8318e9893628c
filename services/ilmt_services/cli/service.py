"""`run` and `retry`."""

from pathlib import Path
from typing import Annotated

import typer

from ilmt_services.cli import options, output


def run(
    watch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder where frames arrive.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Frames searched at once.")
    ] = None,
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
    """Watch a folder, search each frame, store the detections and send alerts."""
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


def retry(
    ids: Annotated[
        list[int] | None,
        typer.Argument(metavar="[ID]...", min=1, max=2**31 - 1, help="Frames; else all failed."),
    ] = None,
    database: options.DatabaseOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Queue failed frames again."""
    from ilmt_streaks.store import queue

    settings = options.settings_from(config, database=database)
    with options.opened(settings) as store, store.write() as connection:
        queued = queue.retry(connection, ids or None)
    print(f"{len(queued)} frames queued again")
    passed_over = sorted(set(ids or ()) - set(queued))
    for frame_id in passed_over:
        output.complain(f"frame {frame_id} has not failed, or its file could never be read")
    raise typer.Exit(int(bool(passed_over)))
