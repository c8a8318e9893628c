"""The manual's examples run, its commands take the flags that it gives them, and its links lead."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from ilmt_services.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_examples(page, folder):
    """In order. A TOML block is written to the file that its first line names."""
    names = {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            (folder / code.split()[1]).write_text(code)
        else:
            command = f'ilmt-streaks() {{ {shlex.quote(sys.executable)} -m ilmt_services "$@"; }}'
            done = subprocess.run(
                ["bash", "-ec", f"{command}\n{code}"], capture_output=True, text=True
            )
            assert done.returncode == 0, code + done.stderr
    return names


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("ILMT_STREAKS_")]:
        monkeypatch.delenv(name)
    return tmp_path


def test_python_examples_run(folder):
    assert run_examples(ROOT / "docs/python.md", folder)["png"].startswith(b"\x89PNG")


def test_folder_of_frames_becomes_the_tables_of_a_paper(folder):
    passages = run_examples(ROOT / "docs/paper.md", folder)["passages"]
    assert "3 passages of objects in orbit" in (folder / "paper/report.html").read_text()
    assert all(passages["height_min_km"] < passages["height_max_km"]) and all(passages["magnitude"])


@each_page
def test_commands_take_the_flags_that_are_shown(page):
    for line in re.findall(r"(?:^ *|`)ilmt-streaks ([a-z][^`|#>\n]*)", page.read_text(), re.M):
        command, words = get_command(app), line.split()
        while hasattr(command, "commands") and words:
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        known = {
            "--help",
            *(flag for each in command.params for flag in each.opts + each.secondary_opts),
        }
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= known, line


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
