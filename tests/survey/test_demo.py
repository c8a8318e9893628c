import json
import re
import shlex


def test_the_demo_runs_again_in_its_folder_and_ends_with_a_report(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("ILMT_STREAKS_DETECTION__MIN_SNR", "1000")  # The demo must not heed it.
    folder = tmp_path / "a demo"
    (folder / "frames").mkdir(parents=True)
    for name in (".ilmt-streaks-demo", "demo.sqlite", "frames/20221028-0001.fits", "notes.txt"):
        (folder / name).write_text("earlier")
    reply = cli("demo", folder, "--size", 768)
    assert reply.status == 0
    lines = reply.out.splitlines()
    assert len(lines) <= 23 and max(map(len, lines[:-3])) <= 80 and "4/4" in reply.err
    found = [line for line in lines if ".fits " in line and "MISSED" not in line]
    assert f"{len(found)} of those tracks, and 0 false" in reply.out and len(found) >= 10
    assert reply.out.count("identified as SIMULATED") == 5 and "less earlier nights" in reply.out
    assert list(folder.glob("pictures/*-crowded-*-difference.png"))
    errors_arcsec = [float(each) for each in re.findall(r"placed to ([\d.]+)", reply.out)]
    assert len(errors_arcsec) == 2 and max(errors_arcsec) < 2
    assert 'alt="By brightness"' in (folder / "report.html").read_text()
    assert len(list(folder.glob("pictures/*-track.png"))) >= len(found)
    assert (folder / "notes.txt").read_text() == "earlier"
    _, web, *flags = shlex.split(reply.out.splitlines()[-1])
    frames = json.loads(cli("frames", "--format", "json", *flags).out)
    assert web == "web" and [frame["status"] for frame in frames] == ["done"] * 7
    assert cli("status", *flags).status == 0  # so the console opens with no red banner


def test_the_demo_refuses_a_folder_with_other_files(cli, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    reply = cli("demo", tmp_path)
    assert reply.status == 2 and "holds other files" in reply.err
    assert (tmp_path / "report.html").read_text() == "mine"
