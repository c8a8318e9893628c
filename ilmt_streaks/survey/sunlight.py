"""The hours of a survey in which each height over the telescope was in sunlight."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.survey.coverage import Coverage

_STEP_HOURS = 1 / 30  # the Sun sinks by under half a degree in this time
_MOST_STEPS = 720  # of one frame: a header that claims more than a day is wrong


@dataclass(frozen=True)
class Sunlight:
    """The clear time of the frames that have a site, in order of the shadow's height."""

    shadow_km: Floats
    """The height that the Earth's shadow reached over the zenith, in each step of time."""
    hours_until: Floats
    """The hours of all the steps before each, and then those of all."""

    @classmethod
    def of(cls, coverage: Coverage) -> "Sunlight":
        sited = coverage[np.isfinite(coverage.frames["latitude_deg"])]
        steps = np.clip(np.ceil(sited.hours / _STEP_HOURS), 1, _MOST_STEPS).astype(int)
        frame = np.repeat(np.arange(len(steps)), steps)
        step = np.arange(len(frame)) - (np.cumsum(steps) - steps)[frame]
        duration_s = (sited.stop_s - sited.start_s)[frame]
        times = sited.start_s[frame] + duration_s * (step + 0.5) / steps[frame]
        shadow_km = earth.shadow_height_km(
            sited.frames["latitude_deg"][frame], sited.frames["longitude_deg"][frame], times
        )
        order = np.argsort(shadow_km)
        hours = (sited.hours / steps)[frame]
        return cls(shadow_km[order], np.r_[0, np.cumsum(hours[order])])

    def hours(self, height_km: ArrayLike) -> Floats:
        """Return the clear hours in which a point overhead at each height was sunlit."""
        return np.asarray(self.hours_until[np.searchsorted(self.shadow_km, height_km)])

    def height_lit_for(self, share: float) -> float:
        """Return the lowest height, in km, that was sunlit for this share of the hours."""
        step = np.searchsorted(self.hours_until[1:], share * self.hours_until[-1])
        return float(self.shadow_km[step])
