"""How many of some passages are of one kind, when the kind of some is in doubt.

A passage's chance is its probability if both kinds were equally common. They are not, so the
kind's share is fitted to all the passages, and each doubtful one counts by that share.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, gammainc, logit, softmax

from ilmt_streaks.sky.earth import Floats
from ilmt_streaks.survey.limit import TAILS

Interval = dict[str, float]
# Even steps in this angle are Jeffreys' prior for a share.
_SHARES = np.sin((np.arange(1000) + 0.5) / 1000 * np.pi / 2) ** 2
_SURE_ODDS = 99.0  # such a passage counts whole: still 95% sure among five times as many others
_WEAK_ODDS = 1.5  # within the model's own error, which many passages would add up to a certainty
_LOGIT_STEP = 0.05  # chances this alike are taken together, which makes a million quick
_QUANTILES = (np.arange(200) + 0.5) / 200  # five of them lie in each tail of an interval
# Gauss and Hermite's three points stand for a normal distribution.
_SIGMAS, _SIGMA_WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6


@dataclass(frozen=True)
class Mixture:
    members: Floats
    """Each passage's probability of being of the kind."""
    counts: Floats
    """Numbers that are all equally likely to be the count of the kind."""

    @classmethod
    def of(cls, chances: Floats) -> "Mixture":
        log_odds = np.abs(logit(chances))
        chances = np.where(log_odds > np.log(_SURE_ODDS), np.rint(chances), chances)
        chances = np.where(log_odds < np.log(_WEAK_ODDS), 0.5, chances)
        doubtful, sure = (chances > 0) & (chances < 1), np.count_nonzero(chances == 1)
        if not doubtful.any():
            return cls(chances, np.array([float(sure)]))
        steps, group, sizes = np.unique(
            np.rint(logit(chances[doubtful]) / _LOGIT_STEP), return_inverse=True, return_counts=True
        )
        chance, share = expit(steps * _LOGIT_STEP), _SHARES[:, None]
        either = share * chance + (1 - share) * (1 - chance)
        decided = sure * np.log(_SHARES) + np.count_nonzero(chances == 0) * np.log1p(-_SHARES)
        posterior = softmax(decided + np.log(either) @ sizes)
        member = share * chance / either
        scatter = np.sqrt(member * (1 - member) @ sizes)
        counts = np.clip((member @ sizes)[:, None] + scatter[:, None] * _SIGMAS, 0, sizes.sum())
        weights = np.outer(posterior, _SIGMA_WEIGHTS)
        members = chances.copy()
        members[doubtful] = (posterior @ member)[group]
        likely = np.quantile(counts, _QUANTILES, weights=weights, method="inverted_cdf")
        return cls(members, sure + likely)

    def interval(self) -> Interval:
        """Return the count with the 95% interval of its Poisson mean.

        If no passage is in doubt, this is the exact (Garwood) interval.
        """

        def end(counts: Floats, tail: float) -> float:
            def excess(mean: float) -> float:
                return float(np.mean(gammainc(counts, mean))) - tail

            least, most = 1e-9, 2 * counts.max() + 10  # which hold every interval
            return float(brentq(excess, least, most)) if excess(least) < 0 else 0.0

        value = round(float(self.members.sum()), 3)
        return {
            "value": int(value) if value.is_integer() else value,
            "low": end(self.counts, TAILS[0]),
            "high": end(self.counts + 1, TAILS[1]),
        }
