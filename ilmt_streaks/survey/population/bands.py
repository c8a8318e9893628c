"""How the unidentified objects are spread over height, as all their passages together show it.

One track says little of its height. But the shadow rises through the night, and the passages thin
out as it passes the heights that are crowded. So the share of each band of height is fitted to the
passages' times and rates, by Gibbs sampling. Each lane of direction has shares of its own,
because debris that no catalogue holds need not have the inclinations of that which one does.
"""

import numpy as np
from numpy.typing import NDArray

from ilmt_streaks.sky.earth import Floats

EDGES_KM = np.array([150, 400, 600, 800, 1000, 1400, 2000, 4000, 10_000, 100_000.0])
BANDS = len(EDGES_KM) - 1
DRAWS = 100
_LANE_DEG = 10.0
_STEPS_PER_DRAW = 20  # each step forgets only a little of the one before
_WARM_UP_DRAWS = 20
_PRIOR_PASSAGES = 10.0  # in each lane, the catalogue's shares weigh as much as so many passages
_LEAST_PASSAGES = 0.05  # is added to each band, so that none is ruled out


def draw_bands(
    likelihood: Floats,
    usual: Floats,
    direction_deg: Floats,
    members: Floats,
    rng: np.random.Generator,
) -> NDArray[np.intp]:
    """Return `DRAWS` equally likely choices of a band for each passage, shape (draws, passages).

    `likelihood` and `usual` have the shape (passages, bands). The first is the chance of a
    passage's time and clues if it was in a band. The second is that band's share of the usual
    traffic in its direction. `members` is the probability that each passage is in orbit at all.
    """
    from_meridian_deg = np.abs((direction_deg + 90) % 180 - 90)
    lanes, lane = np.unique(from_meridian_deg // _LANE_DEG, return_inverse=True)
    expected = np.zeros((len(lanes), BANDS))
    np.add.at(expected, lane, usual * members[:, None])
    shares, draws = expected, []
    for step in range((_WARM_UP_DRAWS + DRAWS) * _STEPS_PER_DRAW):
        band = _choose(likelihood * shares[lane], rng)
        counts = np.bincount(lane * BANDS + band, members, expected.size).reshape(expected.shape)
        # A band that is more crowded than usual in the other lanes is likely to be so in this one.
        others = (counts.sum(axis=0) - counts + 1) / (expected.sum(axis=0) - expected + 1)
        prior = expected * others
        prior *= _PRIOR_PASSAGES / prior.sum(axis=1, keepdims=True)
        shares = rng.gamma(prior + _LEAST_PASSAGES + counts)
        if step % _STEPS_PER_DRAW == 0:
            draws.append(band)
    return np.array(draws[_WARM_UP_DRAWS:])


def _choose(weights: Floats, rng: np.random.Generator) -> NDArray[np.intp]:
    """Return a random column for each row, in proportion to its weights."""
    below = np.cumsum(weights, axis=1)
    return np.asarray(np.argmax(below >= rng.random((len(below), 1)) * below[:, -1:], axis=1))
