"""Gather the settings: flags, then the environment, then the TOML file, then the defaults."""

import codecs
import difflib
import os
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ilmt_services.errors import SettingsError
from ilmt_services.settings import Settings

ENV_PREFIX = "ILMT_STREAKS_"
# Read elsewhere: by the command line, by the transform's cache and by the tests.
_NOT_SETTINGS = {"config", "cache_dir", "samples"}
Tree = dict[str, Any]


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """`flags` are nested like the file; one that is None was not given."""
    sources = {
        str(config): _read_toml(config) if config else {},
        "the environment": _read_environment(),
        "the command line": _merged({}, flags),
    }
    merged: Tree = {}
    for values in sources.values():
        merged = _merged(merged, values)
    try:
        return Settings.model_validate(merged)
    except ValidationError as error:
        # Not the error itself, which quotes the values.
        raise SettingsError("; ".join(_explain(each, sources) for each in error.errors())) from None


def _read_toml(path: Path) -> Tree:
    try:
        text = _decoded(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n")
        values = tomllib.loads(text)
    except OSError as error:
        raise SettingsError(f"cannot read {path}: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path} is not valid TOML: {error}") from None
    # Old Notepad saves in a code page that the file does not name: harmless in a comment only.
    if key := next(_undecoded_keys(values), None):
        raise SettingsError(f"{key} (in {path}): not UTF-8; save the file as UTF-8")
    return values


def _decoded(data: bytes) -> str:
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")


def _undecoded_keys(tree: Tree) -> Iterator[str]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in _undecoded_keys(value))
        elif "\N{REPLACEMENT CHARACTER}" in f"{key}{value}":
            yield key


def _read_environment() -> Tree:
    names = {
        name.removeprefix(ENV_PREFIX).lower().split("__")[0]
        for name, value in os.environ.items()
        if name.startswith(ENV_PREFIX) and (value or "__" in name)
    } - _NOT_SETTINGS
    if not names:
        return {}  # Spares most calls the slow import below.
    from ilmt_services.environment import read_variables

    # pydantic-settings passes over a mistyped name, which validation must get to see.
    return dict.fromkeys(names - set(Settings.model_fields), "") | read_variables(ENV_PREFIX)


def _merged(base: Tree, changes: Mapping[str, Any]) -> Tree:
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping):
            inner = merged.get(key, {})
            if isinstance(inner, dict) or _merged({}, value):
                merged[key] = _merged(inner if isinstance(inner, dict) else {}, value)
        elif value is not None:
            merged[key] = value
    return merged


def _explain(error: ErrorDetails, sources: dict[str, Tree]) -> str:
    keys = [part for part in error["loc"] if isinstance(part, str) and part != "[key]"]
    source = max(reversed(sources), key=lambda name: _depth(sources[name], keys))
    unknown = error["type"] == "extra_forbidden"
    cause = _no_such(keys) if unknown else error["msg"].removeprefix("Value error, ")
    return f"{'.'.join(keys)} (in {source}): {cause}"


def _no_such(keys: list[str]) -> str:
    """A flag's name is an easy guess for its key, which mostly stands in a section."""
    homes = {path[-1]: path for path in _key_paths(Settings())}
    near = difflib.get_close_matches(keys[-1], homes, n=1, cutoff=0.7)
    if not near or keys[0] == "destinations":
        return "no such setting"
    path = homes[near[0]]
    return (
        f"no such setting; did you mean {'.'.join(path)} ({ENV_PREFIX}{'__'.join(path).upper()})?"
    )


def _key_paths(section: BaseModel) -> Iterator[tuple[str, ...]]:
    for key, value in section:
        if isinstance(value, BaseModel):
            yield from ((key, *path) for path in _key_paths(value))
        else:
            yield (key,)


def _depth(tree: object, keys: list[str]) -> int:
    """How far along the keys a source reaches."""
    if keys and isinstance(tree, dict) and keys[0] in tree:
        return 1 + _depth(tree[keys[0]], keys[1:])
    return 0
