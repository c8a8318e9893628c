"""`demo`: the real daemon on simulated frames."""

import os
import secrets
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from ilmt_services.cli import output
from ilmt_services.errors import SettingsError

Row = dict[str, Any]

_MARKER = ".ilmt-streaks-demo"
_MADE = (
    *("earlier", "crowded", "raw", "frames", "pictures", "demo-reference", "stars.fits"),
    *("catalogue.json", "demo.toml", "demo.log", "demo.sqlite*", "report.html"),
)
_CONFIG = """\
[web]
token = "{token}"  # to sign in to the console

[survey]
station = "Simulated ILMT"
inject_every = 1
injected_tracks = 10

[photometry.zero_points]
r = 25.7  # puts the simulated sky at 20.8 magnitudes a square arcsecond
"""
_COLUMNS = {"file": "", "true_snr": ".0f", "snr": ".1f", "kind": "", "remark": ""}
_WITHOUT_IDLE_WORK = {
    "ILMT_STREAKS_SURVEY__INJECT_EVERY": "0",
    "ILMT_STREAKS_REFERENCE__ENABLED": "false",
}
_RAW_PX = 1024  # enough stars to solve on


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="For all that it makes.")] = Path(
        "demo-output"
    ),
    size: Annotated[int, typer.Option(min=512, max=8192, metavar="PX", help="The side.")] = 1024,
) -> None:
    """Run the daemon on simulated frames, and show what it found beside the truth."""
    # Absolute, so that no folder's name is taken for a flag or a URL.
    home = folder.absolute()
    try:
        _make_empty(home)
        (home / "demo.toml").write_text(_CONFIG.format(token=secrets.token_hex(8)))
        with _step("1/4 Simulating a night; the first time, the detector is compiled too"):
            frames, raw_truths = _simulate(home, size)
    except OSError as error:
        raise SettingsError(f"cannot use {folder}: {error.strerror or error}") from None
    with _step("2/4 The daemon searches the reduced frames, and measures its completeness"):
        _command(home, "run", "--once", "--watch", home / "frames")
    with _step("3/4 It calibrates the raw frames on their stars, and searches them"):
        raw = ("--watch", home / "raw", "--stars", home / "stars.fits")
        _command(home, "run", "--once", *raw, **_WITHOUT_IDLE_WORK)
    with _step("4/4 Writing the report"):
        _command(home, "report", "--format", "html", "--output", home / "report.html")
        stored = _export(home)
    _print_result(_compared(frames, raw_truths, stored), len(frames) + len(raw_truths))
    program = "ilmt-streaks" if sys.argv[0].endswith(".py") else sys.argv[0]
    print(
        f"\nThe statistics are in {folder / 'report.html'}, and pictures in {folder / 'pictures'}."
    )
    print("For the console, run this and open http://127.0.0.1:8000/ (the token is in demo.toml):")
    print(shlex.join([program, "web", *_flags(home)]))


@contextmanager
def _step(doing: str) -> Iterator[None]:
    """Say on stderr what is being done, with a spinner on a terminal."""
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        print(doing, file=sys.stderr, flush=True)
    with console.status(doing):
        yield


def _simulate(home: Path, side_px: int) -> tuple[list[Path], list[Row]]:
    """Write the frames, and fill the catalogue and the reference. Return frames and raw truths."""
    from ilmt_streaks.simulation import demo_night
    from ilmt_streaks.simulation.demo_raw import write_raw_frames

    for name in ("earlier", "frames", "raw"):
        (home / name).mkdir()
    crowded = demo_night.write_crowded_field(home / "earlier", home / "frames", side_px)
    with ThreadPoolExecutor(1) as aside:
        # This is the first use of the detector, so its compiling costs the simulation no time.
        reference = aside.submit(_command, home, "reference", "build", home / "earlier")
        numbers = range(1, len(demo_night.SNRS_BY_FRAME) + 1)
        frames = [demo_night.write_demo_frame(home / "frames", each, side_px) for each in numbers]
        demo_night.write_catalogue(home / "catalogue.json", frames, side_px)
        truths = write_raw_frames(home / "raw", home / "stars.fits", min(side_px, _RAW_PX))
        _command(home, "catalogue", "import", home / "catalogue.json")
        reference.result()
    return [*frames, crowded], truths


def _compared(frames: Sequence[Path], raw_truths: Sequence[Row], stored: list[Row]) -> list[Row]:
    from ilmt_streaks.simulation.demo_night import compared
    from ilmt_streaks.simulation.demo_raw import raw_compared

    rows = [row for frame in frames for row in compared(frame, stored)]
    return rows + [row for truth in raw_truths for row in raw_compared(truth, stored)]


def _print_result(rows: Sequence[Row], frames: int) -> None:
    tracks = sum("true_snr" in row for row in rows)
    found = sum("true_snr" in row and "snr" in row for row in rows)
    print(
        f"Simulated: {frames} frames of the ILMT with {tracks} tracks, and a catalogue of orbits."
    )
    print(f"Found by the daemon: {found} of those tracks, and {len(rows) - tracks} false ones.\n")
    output.print_table([row | {"remark": _remark(row)} for row in rows], _COLUMNS)


def _remark(row: Row) -> str:
    if "true_snr" not in row or "snr" not in row:
        return "FALSE" if "snr" in row else "MISSED"
    if "error_arcsec" in row:
        return f"raw, placed to {row['error_arcsec']:.2f} arcsec"
    if "crowded" in Path(row["path"]).name:
        return "Milky Way, less earlier nights"
    if row["object_name"]:
        return f"identified as {row['object_name']}"
    if row["kind"] == "meteor" and row["defocus_range_km"]:
        return f"{row['defocus_range_km']:.0f} km away, by its width"
    return str(row["correlation"])


def _make_empty(folder: Path) -> None:
    """Remove what an earlier demo made, and nothing else."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / _MARKER).exists() and any(folder.iterdir()):
        raise SettingsError(f"{folder} holds other files: name an empty or a new folder")
    (folder / _MARKER).touch()
    for path in [path for pattern in _MADE for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _flags(home: Path) -> list[str]:
    return ["--database", str(home / "demo.sqlite"), "--config", str(home / "demo.toml")]


def _command(home: Path, *arguments: str | Path, **variables: str) -> None:
    """Run as a user would, but without their settings: no simulated track may alert anyone."""
    own = {
        name: value
        for name, value in os.environ.items()
        if name == "ILMT_STREAKS_CACHE_DIR" or not name.upper().startswith("ILMT_STREAKS_")
    }
    command = [sys.executable, "-m", "ilmt_services", *map(str, arguments), *_flags(home)]
    with (home / "demo.log").open("a") as log:
        done = subprocess.run(command, env=own | variables, stdout=log, stderr=log, check=False)
    if done.returncode:
        last_lines = (home / "demo.log").read_text(errors="replace").splitlines()[-3:]
        output.complain(f"`{arguments[0]}` failed; {log.name} ends: {' '.join(last_lines)}")
        raise typer.Exit(done.returncode)


def _export(home: Path) -> list[Row]:
    """Save the detections' pictures as files, and return the detections."""
    from ilmt_streaks.store import evidence
    from ilmt_streaks.store.db.schema import open_current
    from ilmt_streaks.store.read.queries import Span, list_detections

    (home / "pictures").mkdir()
    with open_current(str(home / "demo.sqlite")) as store, store.read() as connection:
        stored = list(list_detections(connection, Span()))
        for row in stored:
            for kind in evidence.stored_kinds(connection, row["id"]):
                file = home / "pictures" / f"{Path(row['path']).stem}-{row['id']}-{kind}.png"
                file.write_bytes(evidence.stored_png(connection, row["id"], kind) or b"")
    return stored
