"""What a frame's stars gave, as plain data. It is kept, so that a tile is calibrated only once."""

import json
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from ilmt_streaks.calibration.surface import Surface

_SURFACES = ("correction", "zero_point")
_ARRAYS = ("knot_rows", "coefficients", "covariance")


@dataclass(frozen=True, kw_only=True)
class StarFit:
    """The fitted position and zero point of one frame, or the reason why there are none."""

    premises: str
    """A checksum of the settings and of the rough position, without which the fit is void."""
    warning: str | None = None
    is_other_sky: bool = False
    """Whether the frame's stars are many, and not those that the list has at its position."""

    star_list: str = ""
    star_list_checksum: str = ""
    correction: Surface | None = None
    """It leads from the rough place of a pixel to the true one, in pixels east and north."""
    n_stars: int = 0
    rms_arcsec: float = 0.0
    fwhm_px: float = 0.0

    zero_point: Surface | None = None
    band: str = ""
    wings_err_mag: float = 0.0

    def to_json(self) -> str:
        return json.dumps(asdict(self), default=np.ndarray.tolist, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str, premises: str) -> Self | None:
        """Return the stored fit, or None if it was made on other premises."""
        values = json.loads(text)
        if values["premises"] != premises:
            return None
        for name in _SURFACES:
            values[name] = values[name] and _surface(values[name])
        return cls(**values)


def _surface(values: dict[str, Any]) -> Surface:
    arrays = {name: np.array(values[name], dtype=float) for name in _ARRAYS}
    return Surface(shape=tuple(values["shape"]), powers=values["powers"], **arrays)
