"""A shuffle that ties with the observed statistic counts against it, even if rounding parts them.

Among a few people most shuffles tie with some other, so the rule moves the p-value a long way.
The exact p-values come from every placing of the events, in rational arithmetic.
"""

from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings

SHUFFLES = 19_999


def largest_chi_squared(ill, n_cuts):
    """Pearson's statistic at the best cuts, for people in order of the marker."""
    n, risk = len(ill), Fraction(sum(ill), len(ill))

    def statistic(cuts):
        groups = [ill[start:end] for start, end in pairwise([0, *cuts, n])]
        return sum((sum(g) - len(g) * risk) ** 2 / len(g) for g in groups) / (risk * (1 - risk))

    return max(map(statistic, combinations(range(1, n), n_cuts)))


def exact_shares(ill, n_cuts):
    """The shares of all placings whose statistic is larger than the observed, and equal to it."""
    people, observed = range(len(ill)), largest_chi_squared(ill, n_cuts)
    placings = [[int(i in cases) for i in people] for cases in combinations(people, sum(ill))]
    found = np.array([largest_chi_squared(placing, n_cuts) for placing in placings])
    return np.mean(found > observed), np.mean(found == observed)


def search(function, ill, replicates=SHUFFLES):
    data = pd.DataFrame({"marker": range(len(ill)), "ill": ill})
    with collect_warnings():
        return function(data, "marker", outcome="ill", trim=0, replicates=replicates)


def permutation_p(ill, n_cuts):
    if n_cuts == 1:
        return search(ek.prognosis.find_cutpoint, ill).table.loc["permutation", "p"]
    return search(ek.prognosis.find_two_cutpoints, ill).p


# A pattern and its mirror image tie exactly, but their sums are rounded in a different order.
@pytest.mark.parametrize("direction", [1, -1], ids=["as given", "mirrored"])
@pytest.mark.parametrize("n_cuts", [1, 2])
@pytest.mark.parametrize("pattern", ["0011", "000011", "0000111", "0001011", "0010011"])
def test_permutation_p_counts_the_ties(pattern, n_cuts, direction):
    ill = [int(digit) for digit in pattern[::direction]]
    larger, equal = exact_shares(ill, n_cuts)
    exact = larger + equal
    error = 4 * np.sqrt(exact * (1 - exact) / SHUFFLES)
    assert equal > 2 * error, "too few ties for the rule to show"
    assert permutation_p(ill, n_cuts) == pytest.approx(exact, abs=error)


def test_the_observed_order_counts_as_one_more_tie():
    found = search(ek.prognosis.find_cutpoint, [0, 0, 0, 0, 1, 1, 1], replicates=199)
    ties = np.isclose(found.shuffled, 7).sum()  # a perfect split has a chi-squared of n
    assert ties > 0
    assert found.table.loc["permutation", "p"] == pytest.approx((ties + 1) / 200)
