import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = ("ilmt-streaks.service", "ilmt-streaks-catalogue.service")
pytestmark = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="no systemd-analyze")


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


def install(root):
    """With an interpreter that does nothing, so that only the files are put in place."""
    (python := root / "opt/ilmt-streaks/bin/python").parent.mkdir(parents=True, exist_ok=True)
    python.write_text("#!/bin/sh\n")
    python.chmod(0o755)
    environment = os.environ | {"DESTDIR": str(root), "PYTHON": str(python)}
    subprocess.run([DEPLOY / "install.sh"], env=environment, check=True)


def test_script_installs_clean_units_and_keeps_the_settings(tmp_path):
    install(tmp_path)
    (config := tmp_path / "etc/ilmt-streaks/config.toml").write_text("workers = 3")
    install(tmp_path)
    assert config.read_text() == "workers = 3"
    units = list((tmp_path / "etc/systemd/system").iterdir())
    others = {"ilmt-streaks-catalogue.timer", "ilmt-streaks-web.service"}
    assert {unit.name for unit in units} == {*SERVICES, *others}
    for unit in units:  # `verify` wants the program to exist.
        unit.write_text(unit.read_text().replace("/opt/ilmt-streaks", sys.prefix))
    verdict = analyze("verify", *units)
    assert (verdict.returncode, verdict.stdout, verdict.stderr) == (0, "", "")


@pytest.mark.parametrize("name", SERVICES)
def test_unit_exposure_is_at_most_2_5(name):
    verdict = analyze("security", "--offline=true", "--threshold=25", DEPLOY / name)
    assert verdict.returncode == 0, verdict.stdout


@pytest.mark.parametrize("unit", sorted(DEPLOY.glob("*.service")), ids=lambda unit: unit.name)
def test_every_unit_has_the_variables_of_the_operators_command(unit):
    exported = set(re.findall(r"^export (.*)", (DEPLOY / "ilmt").read_text(), re.MULTILINE))
    given = set(re.findall(r"^Environment=(.*)", unit.read_text(), re.MULTILINE))
    assert exported - given == {"ILMT_STREAKS_CONFIG=/etc/ilmt-streaks/config.toml"}
