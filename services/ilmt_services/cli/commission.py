"""`commission`: the settings that the ILMT's frames need, measured on their stars."""

import json
import sys
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.errors import SettingsError
from ilmt_streaks.text import printable

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.commission.measure import FrameMeasurement


@options.with_settings({key: options.SEARCH[key] for key in ("stars.file", "instrument")})
def commission(
    settings: "Settings",
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="A few raw frames.")],
    night: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The evening of the first frame; else it is inferred."),
    ] = None,
) -> None:
    """Measure the ILMT's orientation and clock on the stars, and print the settings to use."""
    from ilmt_services.work.folders import check_star_list
    from ilmt_streaks.commission.conclusion import conclude

    evening = options.parsed("--night", night, date.fromisoformat, "2024-11-02")
    if settings.stars.file is None:
        raise SettingsError("no star list: give --stars FILE, which `stars download` makes")
    check_star_list(settings)
    frames, all_read = _measure_all(files, settings)
    if not frames:
        output.complain(
            "no frame was found among the stars, so nothing is confirmed. Try clear frames, and "
            "see that the list covers the sky that passes over ilmt.site"
        )
        raise typer.Exit(1)
    conclusion = conclude(frames, settings.ilmt, evening)
    for title, sentences in (("Found", conclusion.found), ("Could not tell", conclusion.untold)):
        _say(f"{title}:")
        for sentence in sentences:
            _say(f"  {sentence}")
    # With the keys that were set already, the table can take the old one's place.
    kept = settings.ilmt.model_dump(mode="json", exclude_defaults=True)
    print("[ilmt]", *_toml_lines(kept | conclusion.settings), sep="\n")
    raise typer.Exit(0 if all_read and conclusion.agree else 1)


def _measure_all(files: list[Path], settings: "Settings") -> tuple[list["FrameMeasurement"], bool]:
    """Return the frames that their stars solve, and whether every file could be read."""
    from ilmt_streaks.calibration.errors import CalibrationError
    from ilmt_streaks.commission.measure import measure_frame
    from ilmt_streaks.frames.errors import FrameError

    frames, all_read = [], True
    offset_s = settings.ilmt.utstart_offset_s
    for path in files:
        try:
            frame = measure_frame(path, settings.pipeline, offset_s)
        except FrameError as error:
            output.complain(error)
            all_read = False
        except CalibrationError as error:
            _say(f"{path.name}: left out, since {error}.")
        else:
            _say(f"{path.name}: {frame.n_stars} stars fit to {frame.rms_arcsec:.2f} arcsec.")
            offset_s = frame.clock_offset_s(frame.row_period_s)
            frames.append(frame)
    return frames, all_read


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr)


def _toml_lines(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Yield a line for each key. JSON writes numbers, booleans and lists as TOML does."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _toml_lines(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key} = {json.dumps(value)}"
