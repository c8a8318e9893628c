"""`demo`: the real daemon on simulated frames."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ilmt_services.cli import output
from ilmt_services.errors import SettingsError

SNRS_BY_FRAME = ((300, 40), (12,), (), (20,))
MARKER = ".ilmt-streaks-demo"
MATCH_PX = 20
_COLUMNS = {"file": "", "source": "", **output.TRACK_COLUMNS}


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="For all that it makes.")] = Path(
        "demo-output"
    ),
    size: Annotated[int, typer.Option(min=512, max=8192, metavar="PX", help="The side.")] = 4096,
) -> None:
    """Simulate frames, run the daemon on them, and show its detections beside the truth."""
    from ilmt_streaks.simulation.demo import write_simulated_frame
    from ilmt_streaks.simulation.sky import FWHM_PX

    _make_empty(folder)
    incoming, database, pictures = folder / "frames", folder / "demo.sqlite", folder / "pictures"
    incoming.mkdir()
    frames = [
        write_simulated_frame(incoming, number, seed=0, side_px=size, fwhm_px=FWHM_PX, snrs=snrs)
        for number, snrs in output.with_progress(list(enumerate(SNRS_BY_FRAME, 1)), "Simulating")
    ]
    _command("run", "--watch", incoming, "--once", "--database", database)
    stored = json.loads(_command("detections", "--database", database, "--format", "json"))
    _command("detect", *frames, "--plot", pictures)
    print("Simulated tracks, and what the daemon stored:\n")
    output.print_table([row for frame in frames for row in _side_by_side(frame, stored)], _COLUMNS)
    print(f"\nPictures: {pictures}\nQuery:    {sys.argv[0]} detections --database {database}")


def _make_empty(folder: Path) -> None:
    """Only a folder that an earlier demo made is cleared."""
    try:
        if (folder / MARKER).exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise SettingsError(f"{folder} holds other files: name an empty or a new folder")
        (folder / MARKER).touch()
    except OSError as error:
        raise SettingsError(f"cannot use {folder}: {error.strerror}") from None


def _command(*arguments: str | Path) -> str:
    """Run as a user would, but without their settings: no simulated track may alert anyone."""
    own = {
        name: value for name, value in os.environ.items() if not name.startswith("ILMT_STREAKS_")
    }
    command = [sys.executable, "-m", "ilmt_services", *map(str, arguments)]
    done = subprocess.run(command, env=own, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise typer.Exit(done.returncode)
    return done.stdout


def _side_by_side(frame: Path, stored: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    from ilmt_streaks.simulation.demo import truth_path
    from ilmt_streaks.simulation.tracks import Track

    found = [row for row in stored if Path(row["path"]).name == frame.name]
    truths = json.loads(truth_path(frame).read_text())["tracks"]
    named = {"path": str(frame)}
    if not truths and not found:
        yield named | {"source": "no track, none found"}
    for truth in truths:
        track = Track(*(truth[name] for name in ("x0", "y0", "x1", "y1", "snr", "fwhm_px")))
        yield named | truth | {"source": "truth"}
        for row in found:
            ends = ((row["x0"], row["y0"]), (row["x1"], row["y1"]))
            if all(abs(track.coordinates(*end)[1]) < MATCH_PX for end in ends):
                found.remove(row)
                yield row | {"source": "found"}
                break
        else:
            yield named | {"source": "MISSED"}
    yield from (row | {"source": "FALSE"} for row in found)
