import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = DEPLOY / "ilmt-streaks.service"
pytestmark = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="no systemd-analyze")


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def test_unit_is_clean(tmp_path):
    # `verify` wants the program to exist, so the unit is pointed at this installation.
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/ilmt-streaks", sys.prefix))
    verdict = analyze("verify", unit)
    assert (verdict.returncode, verdict.stdout, verdict.stderr) == (0, "", "")


def test_unit_exposure_is_at_most_2_5():
    verdict = analyze("security", "--offline=true", "--threshold=25", UNIT)
    assert verdict.returncode == 0, verdict.stdout
