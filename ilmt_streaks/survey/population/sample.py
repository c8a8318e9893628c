"""The passages that count, each on many equally likely orbits, and sums over them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv

from ilmt_streaks.sky import earth
from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.store.read.census import CORRELATIONS, Records
from ilmt_streaks.survey.correction import Efficiency
from ilmt_streaks.survey.limit import TAILS
from ilmt_streaks.survey.mixture import Interval, Mixture
from ilmt_streaks.survey.population.bands import DRAWS
from ilmt_streaks.survey.population.crossings import Crossing, Survey, draw_crossings

MIN_PASSAGES = 10  # with fewer, one rare orbit can change a figure several times over
MAX_PASSAGES = 5000  # more would take minutes, and the estimate is already as good as it can be
# Sun-synchronous orbits cross only at their own times of night, so a count of them has a standard
# error of its own. Low ones are mostly working satellites, which crowd at a few times; the debris
# above them has spread out.
_WORKING_BELOW_KM, _WORKING_DOUBT, _DEBRIS_DOUBT = 600.0, 0.6, 0.15
# High orbits are not random either: many keep their perigees, or repeat their tracks each day.
_HIGH_KM, _HIGH_DOUBT = 10_000.0, 0.15
_SUN_SYNCHRONOUS_KM = 12_352.0  # such an orbit has cos i = -(r / this) ** 3.5
_SUN_SYNCHRONOUS_DEG = 1.5  # farther off, the time of night changes by hours within a season
_CATALOGUED = [CORRELATIONS.index(name) for name in ("correlated", "ambiguous")]

Chosen = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The passages as they may have been. Each array of `drawn` has the shape (draws, passages)."""

    drawn: Crossing
    members: Floats
    """Each passage's probability of being in orbit."""
    factors: Floats
    """The true crossings that each stands for, with the missed ones and those not sampled."""
    err_share: float
    """The error that all the factors share, from the efficiency and the share of meteors."""
    catalogued: Chosen
    uncatalogued: Chosen
    timing_doubt: Floats
    """The share by which each may be off because its orbit does not cross at random."""

    @classmethod
    def of(cls, passages: Records, survey: Survey, efficiency: Efficiency | None) -> "Sample":
        """Draw the orbits of passages that are above the limit and have a position."""
        rng = np.random.default_rng(0)  # so that a report can be repeated
        mixture = Mixture.of(1 - passages["meteor_chance"])
        possible = np.flatnonzero(mixture.members > 0)
        kept = rng.permutation(possible)[:MAX_PASSAGES]
        passages, members = passages[kept], mixture.members[kept]
        factors = members * len(possible) / len(kept)
        err_share = float(mixture.counts.std() / mixture.counts.mean())
        if efficiency and survey.limit_snr:
            factors /= efficiency.at(passages["snr"] / survey.limit_snr)
            err_share = float(np.hypot(err_share, efficiency.err / efficiency.value))

        drawn = draw_crossings(passages, members, survey, rng)
        return cls(
            drawn=drawn,
            members=members,
            factors=factors,
            err_share=err_share,
            catalogued=np.isin(passages["correlation"], _CATALOGUED),
            uncatalogued=passages["correlation"] == CORRELATIONS.index("uncorrelated"),
            timing_doubt=_timing_doubt(drawn),
        )

    def passages(self, chosen: Chosen) -> float:
        """Return the number of passages that are expected to be among the chosen."""
        return float(np.mean((chosen & (self.drawn.per_hour > 0)) @ self.members))

    def total(self, values: Floats, chosen: Chosen) -> Interval | None:
        """Return the sum of the chosen values with its 95% interval, or None if they are too few.

        The interval is the gamma one for a weighted Poisson sum (Fay and Feuer 1997).
        """
        weights = values * chosen * self.factors
        sums = weights.sum(axis=1)
        value = float(sums.mean())
        if self.passages(chosen) < MIN_PASSAGES or not value:
            return None
        counting = float(np.sum(weights**2) / DRAWS)
        timing_err = float(np.sum(weights * self.timing_doubt) / DRAWS)
        shared = (value * self.err_share) ** 2 + timing_err**2
        variance = counting + float(sums.var()) + shared
        one_more = counting / value
        return {
            "value": value,
            "low": _gamma_quantile(value, variance, TAILS[0]),
            "high": _gamma_quantile(value + one_more, variance + one_more**2, TAILS[1]),
        }


def _timing_doubt(drawn: Crossing) -> Floats:
    cosine = ((earth.RADIUS_KM + drawn.height_km) / _SUN_SYNCHRONOUS_KM) ** 3.5
    inclination_deg = np.degrees(np.arccos(-np.minimum(cosine, 1)))
    sun_synchronous = np.abs(drawn.inclination_deg - inclination_deg) < _SUN_SYNCHRONOUS_DEG
    doubt = np.where(drawn.height_km < _WORKING_BELOW_KM, _WORKING_DOUBT, _DEBRIS_DOUBT)
    return np.where(drawn.height_km < _HIGH_KM, doubt * sun_synchronous, _HIGH_DOUBT)


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    return float(gammaincinv(mean**2 / variance, share) * variance / mean)
