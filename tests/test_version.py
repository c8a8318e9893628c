"""A release needs a version of its own, or `reprocess` takes the old results for up to date."""

import subprocess
from pathlib import Path

import pytest

from ilmt_streaks import __version__
from ilmt_streaks.store.db.schema import known_revisions

CHECKOUT = Path(__file__).parents[1]
# The last commit of each version that was released before releases were tagged `vX.Y.Z`.
UNTAGGED_RELEASES = {"0.1.0": "ab0ef62"}
# A new migration needs a new line here. Never change the line of a released version.
SCHEMA_OF_VERSION = {"0.1.0": "0005", "0.2.0": "0006"}


def git(*words):
    return subprocess.run(["git", *words], cwd=CHECKOUT, capture_output=True, text=True)


def test_a_new_schema_has_a_new_version():
    assert SCHEMA_OF_VERSION.get(__version__) == known_revisions()[-1]


def test_source_that_differs_from_a_release_has_a_new_version():
    if not (CHECKOUT / ".git").exists():
        pytest.skip("not a git checkout")
    tags = git("tag", "--list", "v*").stdout.split()
    releases = UNTAGGED_RELEASES | {tag.removeprefix("v"): tag for tag in tags}
    if commit := releases.get(__version__):
        changes = git("diff", "--quiet", commit, "--", "ilmt_streaks", "services")
        assert changes.returncode == 0, f"{__version__} is released: raise __version__"
