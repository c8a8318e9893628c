import json
import shlex

import numpy as np


def test_the_demo_runs_again_in_its_folder_and_ends_with_a_report(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ILMT_STREAKS_DETECTION__MIN_SNR", "1000")  # The demo must not heed it.
    folder = tmp_path / "a demo"
    (folder / "frames").mkdir(parents=True)
    for name in (".ilmt-streaks-demo", "demo.sqlite", "frames/20221028-0001.fits", "notes.txt"):
        (folder / name).write_text("earlier")
    reply = cli("demo", folder, "--size", 768)
    assert reply.status == 0
    found = [line for line in reply.out.splitlines() if ".fits  found" in line]
    assert len(found) >= 7 and sum("SIMULATED" in line for line in found) == 5
    crowded = [line.split()[1] for line in reply.out.splitlines() if "-crowded" in line]
    assert crowded == ["truth", "MISSED", "truth", "found"]
    assert list(folder.glob("pictures/*-crowded-*-difference.png"))
    raw = [line.split()[2:] for line in reply.out.splitlines() if "-raw" in line]
    apart = np.abs(np.diff(np.array(raw, float).reshape(2, 2, 6), axis=1))
    assert apart[..., :4].max() < 2 / 3600 and apart[..., 4:].max() < 0.15
    assert "Simulated ILMT debris statistics" in reply.out and "TOO FAINT" in reply.out
    assert 'alt="By brightness"' in (folder / "report.html").read_text()
    assert len(list(folder.glob("pictures/*-track.png"))) >= len(found)
    assert (folder / "notes.txt").read_text() == "earlier"
    _, _, web, *flags = shlex.split(reply.out.splitlines()[-1])
    frames = json.loads(cli("frames", "--format", "json", *flags).out)
    assert web == "web" and [frame["status"] for frame in frames] == ["done"] * 7


def test_the_demo_refuses_a_folder_with_other_files(cli, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    reply = cli("demo", tmp_path)
    assert reply.status == 2 and "holds other files" in reply.err
    assert (tmp_path / "report.html").read_text() == "mine"
