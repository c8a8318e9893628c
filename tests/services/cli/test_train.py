import hashlib
import json
import shutil
import subprocess
import sys

from ilmt_streaks.detection.score.model_file import SHIPPED_MODEL
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.store.db.schema import open_current
from ilmt_streaks.store.queue.results import settings_hash
from ilmt_streaks.training.verdicts import read_verdicts
from tests.services.processes import stored, write_track_frame


def test_a_model_is_trained_on_frames_and_verdicts_and_then_searches(cli, tmp_path):
    (folder := tmp_path / "frames").mkdir()
    database, model = tmp_path / "a.sqlite", tmp_path / "mine.npz"
    for seed in range(3):
        write_track_frame(folder / f"{seed}.fits", seed)
    assert cli("run", "--once", "--watch", folder, "--database", database, "--fwhm", 3).status == 0
    frames, detections = stored(str(database))
    assert {x["model_checksum"] for x in frames} == {checksum(SHIPPED_MODEL)}
    assert [x["reliability"] > 0.9 for x in detections] == [True] * 3
    for row, verdict in zip(detections, ("real", "artefact"), strict=False):
        assert cli("vet", row["id"], verdict, "--database", database).status == 0
    with open_current(str(database)) as store, store.read() as connection:
        labels = read_verdicts(connection).values()
    assert sorted((len(x.tracks), len(x.artefacts)) for x in labels) == [(0, 1), (1, 0)]

    (folder / "broken.fits").write_bytes(b"SIMPLE")
    flags = ("--database", database, "--effort", 0.01, "--format", "json")
    reply = cli("train", folder, "--output", model, *flags)
    assert reply.status == 1 and "broken.fits" in reply.err
    old, new = json.loads(reply.out)
    assert (old["model"], new["model"]) == ("old", "new")
    assert new["tracks"] == old["tracks"] >= new["tracks_kept"] > 0

    [frame] = json.loads(
        cli("detect", folder / "2.fits", "--model", model, "--fwhm=3", "--format=json").out
    )
    assert frame["model_checksum"] == checksum(model) != checksum(SHIPPED_MODEL)
    assert len(frame["detections"]) == 1


def checksum(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_a_model_that_cannot_be_read_stops_a_command_before_any_frame(cli, tmp_path):
    missing = ("--model", tmp_path / "gone.npz")
    run = ("run", "--once", "--watch", tmp_path, "--database", tmp_path / "a.sqlite")
    for reply in (cli("detect", "a.fits", *missing), cli(*run, *missing)):
        assert reply.status == 2 and "gone.npz: the model cannot be read" in reply.err


def test_new_weights_in_the_same_file_are_other_settings(tmp_path):
    model = shutil.copy(SHIPPED_MODEL, tmp_path / "mine.npz")
    settings = PipelineSettings(detection={"model": model})
    before = settings_hash(settings)
    model.write_bytes(b"others")
    assert settings_hash(settings) != before


def test_a_search_does_not_import_torch(tmp_path):
    write_track_frame(tmp_path / "a.fits", 0)
    code = "import sys, ilmt_streaks as s; s.search_file('a.fits'); print('torch' in sys.modules)"
    reply = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert reply.stdout.strip() == "False"
