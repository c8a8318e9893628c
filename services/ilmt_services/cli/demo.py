"""`demo`: the real daemon on simulated frames."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.errors import SettingsError

if TYPE_CHECKING:
    from ilmt_streaks.store.db.database import Database

_MARKER = ".ilmt-streaks-demo"
_MADE = (
    "earlier",
    "crowded",
    "demo-reference",
    "raw",
    "stars.fits",
    "frames",
    "pictures",
    "catalogue.json",
    "demo.toml",
    "demo.sqlite*",
    "report.html",
)
_CONFIG = """\
[survey]
station = "Simulated ILMT"
inject_every = 1
injected_tracks = 14

[photometry.zero_points]
r = 25.7  # puts the simulated sky at 20.8 magnitudes a square arcsecond
"""
_COLUMNS = {"file": "", "source": "", **output.TRACK_COLUMNS, "object_name": ""}
_RAW_COLUMNS = {
    **dict.fromkeys(["file", "source"], ""),
    **dict.fromkeys(["ra0_deg", "dec0_deg", "ra1_deg", "dec1_deg"], ".5f"),
    **dict.fromkeys(["track_zero_point", "magnitude_1deg_s"], ".2f"),
}


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="For all that it makes.")] = Path(
        "demo-output"
    ),
    size: Annotated[int, typer.Option(min=512, max=8192, metavar="PX", help="The side.")] = 4096,
) -> None:
    """Run the daemon on simulated frames. Shows its detections, the truth and a report."""
    from ilmt_services.settings import Settings
    from ilmt_streaks.simulation.demo_night import side_by_side, write_crowded_field
    from ilmt_streaks.simulation.demo_raw import write_raw_frames

    database, config, page = folder / "demo.sqlite", folder / "demo.toml", folder / "report.html"
    # Absolute, so that no folder's name is taken for a flag or a URL.
    flags = ["--database", str(database.absolute()), "--config", str(config.absolute())]
    settings = Settings.model_validate(tomllib.loads(_CONFIG) | {"database": flags[1]})
    try:
        _make_empty(folder)
        config.write_text(_CONFIG)
        frames = _simulate(folder, size)
        for name in ("earlier", "crowded", "raw"):
            (folder / name).mkdir()
        crowded = write_crowded_field(folder / "earlier", folder / "crowded", size)
        raw_truths = write_raw_frames(folder / "raw", folder / "stars.fits", size)
    except OSError as error:
        raise SettingsError(f"cannot use {folder}: {error.strerror or error}") from None
    _command("catalogue", "import", folder.absolute() / "catalogue.json", *flags)
    _command("run", "--watch", folder.absolute() / "frames", "--once", *flags)
    stored = json.loads(_command("detections", "--format", "json", *flags))
    print("Simulated tracks, and what the daemon stored:\n")
    output.print_table([row for frame in frames for row in side_by_side(frame, stored)], _COLUMNS)
    print(flush=True)
    _subtract(folder.absolute(), crowded.absolute(), flags)
    stored = _calibrate(folder.absolute(), raw_truths, flags)
    with options.opened(settings) as store:
        _save_pictures(store, stored, folder / "pictures")
    _command("report", "--format", "html", "--output", page.absolute(), *flags)
    print(_command("report", *flags))
    program = "ilmt-streaks" if sys.argv[0].endswith(".py") else sys.argv[0]
    print(f"Pictures: {folder / 'pictures'}")
    print(f"Report:   {page}")
    print(f"Console:  {shlex.join([program, 'web', *flags])}")


def _subtract(folder: Path, frame: Path, flags: list[str]) -> None:
    """Search the crowded frame alone; then by the daemon, whose store has earlier nights."""
    from ilmt_streaks.simulation.demo_night import side_by_side

    [alone] = json.loads(_command("detect", frame, "--format", "json"))
    _command("reference", "build", folder / "earlier", *flags)
    _command("run", "--watch", frame.parent, "--once", *flags)
    stored = json.loads(_command("detections", "--format", "json", *flags))
    by_title = {
        "alone": [row | {"path": str(frame)} for row in alone["detections"]],
        "less the same sky on earlier nights": stored,
    }
    for title, rows in by_title.items():
        print(f"A crowded field of the Milky Way, {title}:\n")
        output.print_table(
            side_by_side(frame, rows), {"file": "", "source": "", **output.TRACK_COLUMNS}
        )
        print(flush=True)


def _calibrate(folder: Path, truths: list[dict[str, Any]], flags: list[str]) -> Any:
    """Run the daemon on the raw frames. Returns all the stored detections."""
    from ilmt_streaks.simulation.demo_raw import raw_side_by_side

    _command("run", "--watch", folder / "raw", "--stars", folder / "stars.fits", "--once", *flags)
    stored = json.loads(_command("detections", "--format", "json", *flags))
    print("Raw frames with no WCS and a wrong clock, the second under cloud, by their stars:\n")
    output.print_table(raw_side_by_side(truths, stored), _RAW_COLUMNS)
    print(flush=True)
    return stored


def _make_empty(folder: Path) -> None:
    """Only what an earlier demo made is removed."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / _MARKER).exists() and any(folder.iterdir()):
        raise SettingsError(f"{folder} holds other files: name an empty or a new folder")
    (folder / _MARKER).touch()
    for path in [path for pattern in _MADE for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _simulate(folder: Path, side_px: int) -> list[Path]:
    from ilmt_streaks.simulation import demo_night

    numbers = range(1, len(demo_night.SNRS_BY_FRAME) + 1)
    print(f"Simulating {len(numbers)} frames of {side_px} x {side_px} pixels", file=sys.stderr)
    (incoming := folder / "frames").mkdir()
    frames = [demo_night.write_demo_frame(incoming, number, side_px) for number in numbers]
    demo_night.write_catalogue(folder / "catalogue.json", frames, side_px)
    return frames


def _command(*arguments: str | Path) -> str:
    """Run as a user would, but without their settings: no simulated track may alert anyone."""
    own = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith("ILMT_STREAKS_")
    }
    command = [sys.executable, "-m", "ilmt_services", *map(str, arguments)]
    done = subprocess.run(command, env=own, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise typer.Exit(done.returncode)
    return done.stdout


def _save_pictures(store: "Database", stored: list[dict[str, Any]], folder: Path) -> None:
    from ilmt_streaks.store import evidence

    folder.mkdir()
    with store.read() as connection:
        for row in stored:
            for kind in evidence.stored_kinds(connection, row["id"]):
                file = folder / f"{Path(row['path']).stem}-{row['id']}-{kind}.png"
                file.write_bytes(evidence.stored_png(connection, row["id"], kind) or b"")
