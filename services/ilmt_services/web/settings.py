"""The console's settings. Light to import."""

import re
from ipaddress import ip_address
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from ilmt_streaks.sky.settings import Section


class WebSettings(Section):
    """Where the console listens, and who may write."""

    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65_535)
    """0 takes any free port."""
    token: SecretStr | None = None
    """Without one, the console is read-only."""

    @field_validator("token")
    @classmethod
    def _is_hard_to_guess(cls, token: SecretStr | None) -> SecretStr | None:
        if token is not None and not re.fullmatch(r"[!-~]{16,}", token.get_secret_value()):
            raise ValueError("must be 16 or more ASCII characters, with no space")
        return token

    @model_validator(mode="after")
    def _is_not_open_to_all(self) -> Self:
        if self.token is None and not is_loopback(self.host):
            raise ValueError("a `host` other than loopback needs a `token`")
        return self


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
