import sys

from tests.deploy.test_unit import DEPLOY, analyze, pytestmark  # noqa: F401

UNIT = DEPLOY / "ilmt-streaks-web.service"


def test_unit_is_clean_and_confined(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/ilmt-streaks", sys.prefix))
    assert analyze("verify", unit).stderr == ""
    assert analyze("security", "--offline=true", "--threshold=20", unit).returncode == 0
