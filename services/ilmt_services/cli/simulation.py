"""`simulate` and `montecarlo`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ilmt_services.cli import options, output
from ilmt_services.cli.options import Format
from ilmt_services.errors import SettingsError

SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
_ROW_COLUMNS = {
    "snr": "g",
    "fwhm_px": "g",
    "trials": "d",
    "success_rate": ".3f",
    "mag_error": ".3f",
}


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the frames go.")],
    frames: Annotated[int, typer.Option(min=1, max=9999, help="How many frames.")] = 1,
    snr: Annotated[
        list[float] | None,
        typer.Option(min=0, help="A track's S/N; repeat for more tracks, 0 for none. Default: 30."),
    ] = None,
    ranges_km: Annotated[
        list[float] | None,
        typer.Option(
            "--range", min=50, metavar="KM", help="Of each track in turn: 100 draws a meteor."
        ),
    ] = None,
    size: Annotated[int, typer.Option(min=128, max=8192, metavar="PX", help="The side.")] = 4096,
    fwhm: Annotated[float, typer.Option(min=1.5, max=30, metavar="PX", help="Of stars.")] = 7.0,
    seed: SeedOption = 0,
) -> None:
    """Write ILMT-like frames. Each has stars, faults and tracks, and its truth beside it."""
    from ilmt_streaks.simulation.truth import write_simulated_frame

    snrs = [value for value in snr or [30.0] if value > 0]
    if len(ranges_km or ()) > len(snrs):
        raise SettingsError("there are more --range than tracks: give an --snr for each")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for number in output.with_progress(range(1, frames + 1), "Simulating"):
            print(
                write_simulated_frame(
                    folder,
                    number,
                    seed=seed,
                    side_px=size,
                    fwhm_px=fwhm,
                    snrs=snrs,
                    ranges_km=ranges_km or (),
                )
            )
    except OSError as error:
        cause = error.strerror or "a frame of that name is there already"
        raise SettingsError(f"cannot write to {folder}: {cause}") from None


def montecarlo(
    trials: Annotated[int, typer.Option(min=1, help="For each row.")] = 1000,
    snr: Annotated[list[float] | None, typer.Option(min=0.1, help="Default: 2 to 10.")] = None,
    fwhm: Annotated[
        list[float] | None, typer.Option(min=1, max=50, metavar="PX", help="Default: 2, 3 and 4.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw completeness and error, as PNG.")
    ] = None,
    seed: SeedOption = 0,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """Repeat the experiment of Hickson 2018. It searches for faint tracks in white noise."""
    from ilmt_streaks.simulation.montecarlo import FWHMS_PX, SNRS, run_row, save_montecarlo

    if plot and not (plot.parent.is_dir() and plot.suffix.lower() == ".png"):
        raise SettingsError(f"--plot {plot}: name a .png file in a folder that exists")
    cases = [(one, width) for one in snr or SNRS for width in fwhm or FWHMS_PX]
    rows = [run_row(*case, trials, seed) for case in output.with_progress(cases, "Searching")]
    output.print_rows(map(asdict, rows), form, _ROW_COLUMNS, list(_ROW_COLUMNS))
    if plot:
        save_montecarlo(rows, plot)
