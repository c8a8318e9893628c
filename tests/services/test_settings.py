import re
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.main import get_command

from ilmt_services.cli import app
from ilmt_services.configuration import load_settings
from ilmt_services.errors import SettingsError
from ilmt_services.settings import Destination, Settings

ROOT = Path(__file__).parents[2]
TOML = 'watch = "/données"\nworkers = 3\n\n[detection]\nfwhm_px = 4\nmin_snr = 7\n'


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text(TOML)
    return path


def test_flags_beat_the_environment_which_beats_the_file(config, monkeypatch):
    for name, value in {
        "WORKERS": "5",
        "DETECTION__MIN_SNR": "8",
        "DESTINATIONS__OPS__NOTIFY": "json://127.0.0.1",
        "DESTINATIONS__OPS__WITH_FLAGS": '["wide"]',
        "DATABASE": "",
        "CACHE_DIR": "/cache",
        "SAMPLES": "/samples",
    }.items():
        monkeypatch.setenv(f"ILMT_STREAKS_{name}", value)
    settings = load_settings(config, workers=6, hdu=None, detection={"fwhm_px": None})
    assert (settings.workers, settings.detection.min_snr, settings.detection.fwhm_px) == (6, 8, 4)
    assert settings.destinations["ops"].with_flags == {"wide"}
    assert settings.database == Settings().database
    assert load_settings(config).workers == 5


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_file_saved_by_notepad_loads(config, encoding):
    clean = load_settings(config)
    mark = "\ufeff" if encoding == "utf-16-be" else ""
    config.write_bytes((mark + TOML.replace("\n", "\r\n")).encode(encoding))
    assert load_settings(config) == clean


def test_comment_in_a_legacy_code_page_does_no_harm(config):
    config.write_bytes("workers = 3  # réglé".encode("cp1252"))
    assert load_settings(config).workers == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[detection]\nmin_srn = 7", r"detection\.min_srn \(in .*config.toml\): no such setting"),
        (b"wrokers = 1", "wrokers .*no such setting"),
        (b"min_snr = 7", r"did you mean detection\.min_snr \(ILMT_STREAKS_DETECTION__MIN_SNR\)"),
        (b'watch = "~no such user/frames"', "watch .*unknown user"),
        (b'[survey]\nstation = "a=b"', r"survey\.station .*ASCII letters"),
        (b"workers = 0", "workers .*greater than or equal to 1"),
        (b"detection = 5", "detection .*valid dictionary"),
        (b'watch = ""', "watch .*empty"),
        (b"[daemon]\nsettle_s = nan", r"daemon\.settle_s"),
        (b"\nwatch = 'donn\xe9es'", "watch .*not UTF-8"),
        (b'databse = "postgresql://me:hunter2@host/db"', "databse"),
        (b'database = "postgresql://me:hunter2@host/db', "not valid TOML"),
        (b'[destinations.ops]\nwebhok = "http://hunter2"', r"destinations\.ops\.webhok"),
        (b'[destinations.ops]\nsecret = "hunter2"', "either `webhook` or `notify`"),
    ],
)
def test_mistake_names_its_key_and_no_secret(config, content, message):
    config.write_bytes(content)
    with pytest.raises(SettingsError, match=message) as caught:
        load_settings(config, detection={"fwhm_px": None})
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("name", ["WROKERS", "DAEMON__SETLE_S"])
def test_mistyped_variable_is_named(name, monkeypatch):
    monkeypatch.setenv(f"ILMT_STREAKS_{name}", "1")
    key = name.lower().replace("__", ".")
    with pytest.raises(SettingsError, match=rf"{key} \(in the environment\): no such setting"):
        load_settings()


def test_example_loads_with_its_destinations_uncommented(config):
    example = (ROOT / "deploy/config.example.toml").read_text()
    config.write_text(re.sub(r"^# (\[|\w+ = )", r"\1", example, flags=re.MULTILINE))
    assert set(load_settings(config).destinations) == {"operators", "archive"}


def keys_of(model):
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from keys_of(type(field.default))
        else:
            yield name


def test_every_setting_is_documented():
    manual = (ROOT / "docs/settings.md").read_text()
    keys = {*keys_of(Settings), *keys_of(Destination)} - {"destinations"}
    assert [key for key in keys if f"`{key}`" not in manual] == []


def commands_of(group):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from (f"{name} {each}" for each in commands_of(command))
        else:
            yield name


def test_every_command_is_documented():
    manual = (ROOT / "docs/commands.md").read_text()
    commands = list(commands_of(get_command(app)))
    assert "catalogue import" in commands
    assert [each for each in commands if not re.search(rf"\| `{each}\b", manual)] == []
