"""Settings from environment variables."""

import os
from typing import Any

import pydantic_settings

from ilmt_services.errors import SettingsError
from ilmt_services.settings import Settings


class _Variables(pydantic_settings.BaseSettings, Settings):  # type: ignore[misc]
    """The settings' fields, in the form that pydantic-settings reads."""


def read_variables(prefix: str) -> dict[str, Any]:
    """Nested like the TOML file: two underscores part a section from its key."""
    source = pydantic_settings.EnvSettingsSource(
        _Variables, env_prefix=prefix, env_nested_delimiter="__", env_ignore_empty=True
    )
    for name, value in os.environ.items():
        # Any other empty variable counts as unset, but this would leave alerts unsigned unnoticed.
        if not value and name.startswith(prefix) and name.upper().endswith("__SECRET"):
            raise SettingsError(f"{name} is empty: give a long random text, or unset it")
    try:
        return source()
    except pydantic_settings.SettingsError as error:
        raise SettingsError(f"{error}: a list or a whole section must be JSON") from None
