"""The service's settings. The pipeline's own stand beside them, at the top level."""

import re
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    Field,
    SecretStr,
    StringConstraints,
    field_validator,
    model_validator,
)

from ilmt_streaks.detection.flags import known_flag
from ilmt_streaks.pipeline.results import Correlation, Kind
from ilmt_streaks.pipeline.settings import PipelineSettings
from ilmt_streaks.sky.settings import Section
from ilmt_streaks.survey.settings import SurveySettings

AlertType = Literal["initial", "update", "retraction", "digest", "health"]
Flag = Annotated[str, AfterValidator(known_flag)]
DestinationName = Annotated[str, StringConstraints(pattern=r"^[a-z0-9_-]{1,64}$")]
_DAY_S = 86_400


class Destination(Section):
    """Where alerts go, and which. Its name is all that logs and the database see of it."""

    webhook: SecretStr | None = None
    """An HTTP address, for programs."""
    notify: SecretStr | None = None
    """An Apprise URL, for people."""
    secret: SecretStr | None = None
    """The key of a webhook's signature."""
    types: frozenset[AlertType] | None = None
    min_snr: float = Field(default=0, ge=0)
    with_flags: frozenset[Flag] = frozenset()
    without_flags: frozenset[Flag] = frozenset()
    correlation: frozenset[Correlation] | None = None
    kinds: frozenset[Kind] | None = None
    cap: int | None = Field(default=None, ge=1, le=100_000)
    """Messages in one window: 10 for `notify`, and no limit for a webhook, when not given."""
    cap_window_s: float = Field(default=600, gt=0, le=_DAY_S)

    @property
    def wanted_kinds(self) -> frozenset[Kind]:
        """Unless set: every kind for programs, and no meteors for people."""
        if self.kinds is not None:
            return self.kinds
        return frozenset(get_args(Kind)) - ({"meteor"} if self.notify else set())

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        if (self.webhook is None) == (self.notify is None):
            raise ValueError("give either `webhook` or `notify`")
        if self.secret is not None and not self.secret.get_secret_value().strip():
            raise ValueError("`secret` is empty, so anyone could sign: give a long random text")
        if self.secret and not self.webhook:
            raise ValueError("`secret` signs webhooks only")
        return self


class DaemonSettings(Section):
    """When a file is read, how hard a frame is tried, and when a night is summed up."""

    rescan_s: float = Field(default=5, gt=0, le=_DAY_S)
    settle_s: float = Field(default=2, ge=0, le=_DAY_S)
    """A file is read once it has not changed for this long."""
    stall_s: float = Field(default=30, gt=0, le=_DAY_S)
    """How long to wait for a file that looks unfinished or has gone."""
    timeout_s: float = Field(default=900, gt=0, le=_DAY_S)
    worker_memory_mb: int = Field(default=4096, ge=1)
    max_attempts: int = Field(default=3, ge=1)
    digest_hour: float = Field(default=8, ge=0, le=12)
    """When the night's digest is sent, in the site's mean solar time. 0 turns it off."""


class HealthSettings(Section):
    """When an operator is needed."""

    backlog_s: float = Field(default=900, gt=0)
    undelivered_s: float = Field(default=60, gt=0)
    overdue_s: float = Field(default=1800, ge=0, le=_DAY_S)
    """Longer than the 17 minutes of a strip. 0 turns the check off."""
    clock_offset_s: float = Field(default=2, gt=0)
    """How far the stars may show the ILMT's clock to be off."""
    pointing_offset_arcmin: float = Field(default=1.5, gt=0)
    """The same for its pointing, which has wandered by 1.4 in two years."""
    min_free_gb: float = Field(default=2, ge=0)


class SpaceTrackSettings(Section):
    """An account at Space-Track."""

    user: str = Field(min_length=1)
    password: SecretStr = Field(min_length=1)
    query: str = (
        "https://www.space-track.org/basicspacedata/query/class/gp"
        "/decay_date/null-val/epoch/%3Enow-30/orderby/norad_cat_id/format/json"
    )
    """The newest elements of all that is in orbit. The login goes to the same server."""


class CatalogueSettings(Section):
    """Where `catalogue update` gets its orbits."""

    url: SecretStr | list[SecretStr] | None = None
    space_track: SpaceTrackSettings | None = None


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


class Settings(PipelineSettings):
    """Everything that a configuration file may hold."""

    database: SecretStr = SecretStr("ilmt-streaks.sqlite")
    watch: Path | None = None
    workers: int = Field(default=2, ge=1, le=256)
    daemon: DaemonSettings = DaemonSettings()
    health: HealthSettings = HealthSettings()
    catalogue: CatalogueSettings = CatalogueSettings()
    survey: SurveySettings = SurveySettings()
    web: WebSettings = WebSettings()
    destinations: dict[DestinationName, Destination] = Field(default_factory=dict)

    @field_validator("watch", mode="before")
    @classmethod
    def _expanded(cls, folder: object) -> object:
        if folder == "":
            raise ValueError("is empty; name a folder")
        try:
            return Path(folder).expanduser() if isinstance(folder, str) else folder
        except RuntimeError:
            raise ValueError("begins with the home of an unknown user") from None

    @property
    def pipeline(self) -> PipelineSettings:
        """The part that decides a frame's result. Workers get this, and so no secret."""
        return PipelineSettings(
            **{key: getattr(self, key) for key in PipelineSettings.model_fields}
        )
