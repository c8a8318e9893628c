"""One stretch of the ILMT's strip, seen on many nights."""

import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from ilmt_streaks.frames.settings import IlmtSettings
from ilmt_streaks.imaging.arrays import Image, Vector
from ilmt_streaks.simulation.sky import FWHM_PX, NOISE_ADU, STARS_PER_MPX, expose, random_field
from ilmt_streaks.simulation.strips import strip_cards
from ilmt_streaks.sky import earth

FIRST_NIGHT = datetime(2022, 10, 20, 14, 30, tzinfo=UTC)  # the zenith is in the Milky Way at dusk
CROWDED_STARS_PER_MPX = 4000
MAX_SHIFT_PX = 60  # a year's precession
MAX_TURN_DEG = 0.1
SEEING_RANGE = (0.8, 1.25)  # of the usual width
TRANSPARENCY_RANGE = (0.8, 1.0)
COLOUR_MAG = 0.25  # the scatter of g - r and of r - i among field stars
VARIABLE_SHARE = 0.03
VARIABLE_MAG = 0.4
_ILMT = IlmtSettings()
_COLOUR_SIGNS = {"g": -1, "r": 0, "i": 1}


@dataclass(frozen=True)
class Night:
    """How the sky is seen. `number` counts sidereal days, and seeds the noise."""

    number: int
    filter: str = "r"
    fwhm_px: float = FWHM_PX
    transparency: float = 1.0
    shift_px: tuple[float, float] = (0.0, 0.0)
    """The place in the field, as x and y, of the frame's first pixel."""
    turn_deg: float = 0.0

    @property
    def start(self) -> datetime:
        """The time at which the frame's first row enters the CCD."""
        later_s = self.number * math.tau / earth.SPIN_RAD_S
        return FIRST_NIGHT + timedelta(seconds=later_s + self.shift_px[1] * _ILMT.row_period_s)

    @property
    def file_name(self) -> str:
        return f"{self.start:%Y%m%d}-0001.fits"


class Patch:
    """A fixed sky that frames of `shape` show, with room for their pointing to change."""

    def __init__(
        self, shape: tuple[int, int], *, seed: int, stars_per_mpx: float = STARS_PER_MPX
    ) -> None:
        self.shape, self._seed = shape, seed
        rng = np.random.default_rng(seed)
        wider = (shape[0] + 2 * MAX_SHIFT_PX, shape[1] + 2 * MAX_SHIFT_PX)
        self._field = random_field(rng, wider, FWHM_PX, NOISE_ADU, stars_per_mpx)
        self._colours_mag = rng.normal(0, COLOUR_MAG, len(self._field.stars))
        self._variable = rng.random(len(self._field.stars)) < VARIABLE_SHARE

    def night(self, number: int, filters: str = "gri") -> Night:
        """Return a night of random seeing, transparency and pointing. The filters take turns."""
        rng = np.random.default_rng([self._seed, number, 0])
        x, y = rng.uniform(-MAX_SHIFT_PX, MAX_SHIFT_PX, 2).tolist()
        return Night(
            number,
            filters[number % len(filters)],
            FWHM_PX * rng.uniform(*SEEING_RANGE),
            rng.uniform(*TRANSPARENCY_RANGE),
            (x, y),
            rng.uniform(-MAX_TURN_DEG, MAX_TURN_DEG),
        )

    def image(self, night: Night, *, faults: bool = True) -> Image:
        """Return the night's frame, as float32. The noise of its blank sky is `NOISE_ADU`."""
        rng = np.random.default_rng([self._seed, night.number, 1])
        stars, galaxies = (self._seen(x, night) for x in (self._field.stars, self._field.galaxies))
        change_mag = _COLOUR_SIGNS[night.filter] * self._colours_mag
        change_mag += self._variable * rng.normal(0, VARIABLE_MAG, len(stars))
        stars[:, 2] *= 10 ** (-0.4 * change_mag)
        field = replace(self._field, stars=stars, galaxies=galaxies)
        return expose(field, rng, self.shape, night.fwhm_px, NOISE_ADU, faults=faults)

    def cards(self, night: Night) -> dict[str, str | float]:
        """Return the frame's header. It knows the shift along the scan, but not that across it."""
        return strip_cards(night.start, self.shape) | {"FILTER": night.filter}

    def _seen(self, sources: Vector, night: Night) -> Vector:
        centre = complex(self.shape[1], self.shape[0]) / 2
        origin = complex(*night.shift_px) + MAX_SHIFT_PX * (1 + 1j)
        places = sources[:, :2] @ np.array([1, 1j]) - origin - centre
        places = places * np.exp(1j * math.radians(night.turn_deg)) + centre
        peaks = sources[:, 2] * night.transparency
        return np.column_stack([places.real, places.imag, peaks, sources[:, 3:]])
