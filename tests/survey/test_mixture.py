from itertools import product

import numpy as np
import pytest
from scipy.special import beta

from ilmt_streaks.survey.mixture import Mixture


@pytest.mark.parametrize(
    ("count", "low", "high"), [(0, 0, 3.689), (1, 0.0253, 5.572), (10, 4.795, 18.39)]
)
def test_without_doubt_the_intervals_are_those_of_the_poisson_tables(count, low, high):
    interval = Mixture.of(np.r_[np.ones(count), np.zeros(3)]).interval()
    assert interval == pytest.approx({"value": count, "low": low, "high": high}, rel=1e-3)


def test_many_passages_of_hardly_any_evidence_add_up_to_no_certainty():
    interval = Mixture.of(np.full(10_000, 0.52)).interval()
    assert interval["low"] < 500 and interval["high"] > 9500


def test_each_probability_is_that_of_a_sum_over_all_assignments():
    chances = np.array([1, 0, 0, 0, 0, 0.9, 0.5, 0.3, 0.1, 0.7])
    ways = np.array(list(product((0, 1), repeat=len(chances))))
    counts = ways.sum(axis=1)
    weights = np.where(ways, chances, 1 - chances).prod(axis=1)
    weights *= beta(counts + 0.5, len(chances) - counts + 0.5)
    mixture = Mixture.of(chances)
    assert mixture.members == pytest.approx(weights @ ways / weights.sum(), abs=0.01)
    assert mixture.counts.std() ** 2 == pytest.approx(np.cov(counts, aweights=weights, ddof=0), 0.2)
