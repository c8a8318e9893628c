"""`train`: fit the network to one's own frames."""

import importlib.util
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ilmt_services.cli import options, output
from ilmt_services.cores import usable_cores
from ilmt_services.errors import SettingsError
from ilmt_streaks.text import counted

if TYPE_CHECKING:
    from ilmt_services.settings import Settings
    from ilmt_streaks.detection.score.network import Network
    from ilmt_streaks.training.real_frames import Labels, RealFrame
    from ilmt_streaks.training.train import Trained

MAX_FRAMES = 600  # each is searched once; of more, so many are taken at even steps
_COLUMNS = {
    "model": "",
    "tracks": "d",
    "tracks_kept": "d",
    "other_lines": "d",
    "other_lines_passed": "d",
}


@options.with_settings(options.MODEL)
def train(
    settings: "Settings",
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of frames.")],
    file: Annotated[Path, typer.Option("--output", metavar="FILE", help="Write the model here.")],
    database: Annotated[
        str | None, typer.Option(metavar="URL", help="Learn from this database's verdicts too.")
    ] = None,
    tracks: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A JSON list of the frames' real tracks; repeatable."),
    ] = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Start from nothing, and not from the model in use.")
    ] = False,
    hold_out: Annotated[bool, typer.Option(help="Keep a fifth of the frames for a test.")] = True,
    effort: Annotated[
        float, typer.Option(metavar="X", min=0.01, max=10, help="Scales the work, and the time.")
    ] = 1.0,
    form: options.FormatOption = options.Format.TABLE,
) -> None:
    """Fit the network that tells tracks from artefacts to these frames, for use with --model."""
    if importlib.util.find_spec("torch") is None:
        raise SettingsError("train needs torch: pip install 'ilmt-streaks[train]'")
    from ilmt_services.work.folders import check_model, readable_folder
    from ilmt_streaks.training import train as training
    from ilmt_streaks.training.fitting import model_file

    old = check_model(settings)
    readable_folder(file.parent, "write into")
    if file.is_dir():
        raise SettingsError(f"cannot write {file}: it is a folder")
    labels = _labels(database, tracks or [])
    cameras, all_read = _cameras(_frame_paths(folders, labels), labels, settings)
    try:
        trained = training.train(
            cameras, None if fresh else old, _run, effort=effort, hold_out=hold_out
        )
        file.write_bytes(model_file(trained.weights))
    except (ValueError, OSError) as error:
        output.complain(f"{file} was not written: {error}")
        raise typer.Exit(1) from None
    _report(old, trained, file, form)
    raise typer.Exit(int(not all_read))


def _labels(database: str | None, lists: Sequence[Path]) -> dict[Path, "Labels"]:
    from ilmt_streaks.store.db.schema import open_current
    from ilmt_streaks.training.real_frames import read_labels
    from ilmt_streaks.training.verdicts import read_verdicts

    labels = {}
    if database:
        with open_current(database) as store, store.read() as connection:
            labels = read_verdicts(connection)
    for path in lists:
        try:
            labels |= read_labels(path)
        except ValueError as error:
            raise SettingsError(str(error)) from None
    return labels


def _frame_paths(folders: Sequence[Path], labels: dict[Path, "Labels"]) -> list[Path]:
    """Return the folders' frames by name: all that have labels, and a sample of the rest."""
    from ilmt_services.work.folders import frame_files, readable_folder

    problems: list[str] = []
    found = (frame_files(str(readable_folder(folder, "read")), problems) for folder in folders)
    paths = sorted({Path(path).resolve() for files in found for path in files})
    for problem in problems:
        output.complain(problem)
    every = len(paths) // MAX_FRAMES + 1
    return [path for index, path in enumerate(paths) if path in labels or index % every == 0]


def _cameras(
    paths: Sequence[Path], labels: dict[Path, "Labels"], settings: "Settings"
) -> tuple[dict["RealFrame", str], bool]:
    """Return the camera of each frame that can be read, and whether all could."""
    from ilmt_streaks.frames.errors import CalibrationFrameError, FrameError
    from ilmt_streaks.training.real_frames import Labels, RealFrame

    cameras, all_read = {}, True
    for path in paths:
        frame = RealFrame(path, settings.pipeline, labels.get(path, Labels()))
        try:
            cameras[frame] = frame.camera()
        except CalibrationFrameError:
            continue
        except FrameError as error:
            output.complain(error)
            all_read = False
    if not cameras:
        raise SettingsError("the folders hold no frame of the sky that can be read")
    return cameras, all_read


def _run(
    function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], doing: str
) -> Iterator[Any]:
    from ilmt_services.work.pool import call_each

    results = call_each(function, calls, min(usable_cores(), len(calls)))
    for result in output.with_progress(results, doing, len(calls)):
        if isinstance(result, Exception):
            raise ValueError(str(result))
        yield result


def _report(old: "Network", trained: "Trained", file: Path, form: options.Format) -> None:
    from ilmt_streaks.detection.score.network import load_network
    from ilmt_streaks.training.train import Score

    new = load_network(file)
    typer.echo(f"wrote {file}, whose checksum is {new.checksum}", err=True)
    if trained.held_out is None:
        typer.echo("no frame was held out, so the new model has not been tested", err=True)
        return
    held_out = counted(trained.held_out_frames, "frame")
    typer.echo(f"made tracks and other lines in {held_out} that the fit did not see:", err=True)
    networks = {"old": old, "new": new}
    rows = [{"model": name, **vars(Score.of(x, trained.held_out))} for name, x in networks.items()]
    output.print_rows(rows, form, _COLUMNS, list(_COLUMNS))
