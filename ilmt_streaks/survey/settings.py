"""Settings of the statistics. Light to import."""

import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from ilmt_streaks.sky.settings import Section

_ORCID = r"^([0-9]{4}-){3}[0-9]{3}[0-9X]$"


class SurveySettings(Section):
    """How completeness is measured, and what a report states."""

    station: str = "ILMT"
    """The telescope's name in reports and in a TDM."""
    iod_station: int = Field(default=9999, ge=0, le=9999)
    """The observers' number of the site, for the IOD format."""
    detector: Literal["CCD", "CMOS", "OTHER"] = "CCD"
    """The kind of camera, for the SCORE format."""
    observer_email: str | None = Field(default=None, pattern=r"^[^@\s]+@[^@\s]+$")
    """The address to which SCORE may write."""
    observer_orcids: tuple[Annotated[str, Field(pattern=_ORCID)], ...] = ()
    """The ORCIDs of the people whom SCORE is to credit."""
    inject_every: int = Field(default=10, ge=0, le=100_000)
    """One frame in this many is searched again with injected tracks. 0 turns that off."""
    injected_tracks: int = Field(default=6, ge=1, le=20)
    """The number of tracks in each copy. Many would hide parts of one another."""
    limit_snr: float | None = Field(default=None, ge=1)
    """Rates are stated above this S/N; when not given, above the measured 50% limit."""
    heights_km: tuple[Annotated[float, Field(ge=100, le=40_000)], ...] = (400, 800, 1500, 20_000)
    """The heights for which sunlit hours are given."""
    max_predicted_frames: int = Field(default=500, ge=0)
    """A report predicts passes for at most so many frames, as each needs every orbit propagated."""

    @field_validator("station")
    @classmethod
    def _fits_a_tdm(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9 ._-]{0,39}", name):
            raise ValueError(
                "must suit a TDM: up to 40 ASCII letters, digits, spaces, dots, _ and -, "
                "with a letter or digit first"
            )
        return name
