"""What `run --once` and `reprocess` leave for the report: real workers, and the real detector."""

import json

import numpy as np
import pytest

from ilmt_streaks.simulation.files import write_frame
from ilmt_streaks.simulation.truth import write_simulated_frame
from tests.services.processes import QUICK


@pytest.fixture
def night(folder):
    write_simulated_frame(folder, 1, seed=0, side_px=640, fwhm_px=4, snrs=[80], ranges_km=[100])
    bias = np.random.default_rng(0).normal(1000, 5, (128, 128)).astype(np.float32)
    write_frame(folder / "bias.fits", bias, {"IMAGETYP": "Bias Frame"})
    return folder


@pytest.mark.parametrize("command", [["run", "--once", "--watch"], ["reprocess"]])
def test_tracks_are_injected_and_a_bias_is_skipped(cli, night, tmp_path, monkeypatch, command):
    monkeypatch.setenv("ILMT_STREAKS_SURVEY__INJECT_EVERY", "1")
    monkeypatch.setenv("ILMT_STREAKS_DAEMON__SETTLE_S", str(QUICK["daemon"]["settle_s"]))
    database = ("--database", tmp_path / "night.sqlite")

    def listed(*arguments):
        return json.loads(cli(*arguments, *database, "--format", "json").out)

    assert cli(*command, night, "--workers", 1, *database).status == 0
    report = listed("report")
    assert report["completeness"]["injected"] + report["completeness"]["injected_meteors"] == 6
    frames = {name: count for name, count in report["frames"].items() if count}
    assert frames == {"total": 2, "clear": 1, "skipped": 1}
    assert "IMAGETYP = Bias Frame" in listed("frames", "--status", "skipped")[0]["error"]
    [meteor] = listed("detections", "--kind", "meteor")
    assert meteor["defocus_range_km"] == pytest.approx(100, rel=0.1)
    assert listed("detections", "--kind", "orbital") == []


def test_detect_skips_a_bias_without_failing(cli, night):
    reply = cli("detect", night / "bias.fits", "--format", "json")
    assert (reply.status, json.loads(reply.out)[0]["status"]) == (0, "skipped")
