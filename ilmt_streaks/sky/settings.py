"""Settings of the site and of identification. Light to import."""

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """A group of settings, in which a misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Site(Section):
    """Where the telescope stands, on WGS84."""

    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=360)
    """The longitude, which is positive to the east."""
    height_m: float = Field(default=0, ge=-500, le=10_000)


class IdentificationSettings(Section):
    """How far off a catalogue's elements are taken to be."""

    cross_track_arcmin: float = Field(default=1.5, gt=0, le=60)
    """The standard error across the track, at the elements' epoch."""
    along_track_s: float = Field(default=1.5, gt=0, le=30)
    """The standard error along the track, at the elements' epoch."""
    max_age_days: float = Field(default=14, gt=0, le=60)
    """Elements farther than this from the frame's time are not used."""


class PhotometrySettings(Section):
    """What turns flux into a magnitude and a size."""

    zero_points: dict[str, float] = {}
    """The magnitude of 1 ADU/s, by the filter's name in the header."""
    sun_magnitudes: dict[str, float] = {}
    """The Sun's magnitude by band or filter, in place of the built-in values."""
    albedo: float = Field(default=0.175, gt=0, le=1)
    assumed_height_km: float | None = Field(default=None, ge=150, le=40_000)
    """A circular orbit to assume, where it is sunlit, for a track whose rate is not known."""

    @property
    def limit_height_km(self) -> float:
        """Return the height of the circular orbit for which limiting magnitudes are stated."""
        return self.assumed_height_km or 800.0
