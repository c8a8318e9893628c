"""The detector's settings. Light to import: the command line reads them at start-up."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field


class DetectionSettings(BaseModel):
    """What a user may choose about the search. Every other figure follows from the image."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    fwhm_px: float | None = Field(default=None, ge=1, le=100)
    """The stars' width; measured from the stars when not given."""
    min_snr: float | None = Field(default=None, gt=0)
    """A fixed threshold, in place of the one that follows from the false-alarm rate."""
    false_alarms_per_frame: float = Field(default=0.01, gt=0, le=1)
    gain_e_per_adu: float | None = Field(default=None, gt=0)
    """When known, a bright track's own photon noise enters its filter, S/N and errors."""
    model: Path | None = None
    """A file of weights that `train` wrote, in place of those that the package ships."""
