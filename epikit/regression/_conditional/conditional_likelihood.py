"""The chance that a set's cases are the people they are, given how many cases it has.

With one case, that is the case's share of the set's odds. With m cases among n people, the
denominator has a term for each of the C(n, m) choices, and is found without listing them. Give
the set any intercept, and let its people fall ill independently: the likelihood is then
P(these outcomes) / P(m cases in all), whatever the intercept. We take the one at which m cases
are expected, so that P(m) is never small, and read P(m) off the total's Fourier transform.
Fewer than 30 frequencies are above rounding error, however large the set.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse, special

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives

# exp(-40) is lost in rounding when it is added to a probability.
_NEGLIGIBLE = 40


@dataclass(frozen=True)
class Sets:
    """Rows in order of their sets, with each row's number of `cases` and of `controls`.

    `lengths` is the number of rows in each set. Every set has a case and a control.
    """

    x: Array
    cases: Array
    controls: Array
    lengths: Array

    @cached_property
    def people(self) -> Array:
        return self.cases + self.controls

    @cached_property
    def edges(self) -> Array:
        return np.r_[0, np.cumsum(self.lengths)]

    def sum(self, values: Array) -> Array:
        return np.add.reduceat(values, self.edges[:-1])

    def max(self, values: Array) -> Array:
        return np.maximum.reduceat(values, self.edges[:-1])

    def sum_of_terms(self, weights: Array) -> Array:
        """The weighted total of `x` in each set."""
        return np.asarray(sparse.csr_array((weights, np.arange(len(weights)), self.edges)) @ self.x)

    def each_row(self, values: Array) -> Array:
        return np.repeat(values, self.lengths, axis=0)

    def take(self, wanted: Array) -> "Sets":
        if wanted.all():
            return self
        rows = self.each_row(wanted)
        return Sets(self.x[rows], self.cases[rows], self.controls[rows], self.lengths[wanted])


class ConditionalLikelihood:
    """The log-likelihood of all the sets, with its gradient and information."""

    def __init__(self, sets: Sets) -> None:
        single = sets.sum(sets.cases) == 1
        kinds = [(_one_case, single), (_several_cases, ~single)]
        self._parts = [(method, sets.take(which)) for method, which in kinds if which.any()]

    def __call__(self, beta: Array) -> Derivatives:
        parts = [method(sets, sets.x @ beta) for method, sets in self._parts]
        values, gradients, informations = zip(*parts, strict=True)
        return sum(values), np.sum(gradients, axis=0), np.sum(informations, axis=0)


def _one_case(sets: Sets, eta: Array) -> Derivatives:
    eta = eta - sets.each_row(sets.max(eta))
    odds = sets.people * np.exp(eta)
    totals = sets.sum(odds)
    share = odds / sets.each_row(totals)
    apart = sets.x - sets.each_row(sets.sum_of_terms(share))
    return sets.cases @ eta - np.log(totals).sum(), sets.cases @ apart, (apart.T * share) @ apart


def _several_cases(sets: Sets, eta: Array) -> Derivatives:
    cases, people = sets.sum(sets.cases), sets.sum(sets.people)
    eta = eta + sets.each_row(_intercepts(sets, eta, cases, people))
    risk, rest = special.expit(eta), special.expit(-eta)
    period, highest = _frequencies(sets.sum(sets.people * risk * rest), cases, people)

    # Each sum runs over the frequencies, and starts with frequency 0.
    total, curvature = np.ones(len(cases)), sets.people * risk * rest
    at_zero = sets.sum_of_terms(sets.cases * rest - sets.controls * risk)
    score, waves = at_zero.copy(), []
    for k in range(1, int(highest.max()) + 1):
        live = highest >= k
        rows = slice(None) if live.all() else sets.each_row(live)
        angle = 2 * np.pi * k / period[live]
        weight, slope, bend = _wave(sets.take(live), risk[rows], rest[rows], cases[live], angle)
        total[live] += weight.real
        score[live] += (weight[:, None] * slope).real
        curvature[rows] += bend
        waves.append((live, weight, slope))

    score /= total[:, None]
    information = (sets.x.T * (curvature / sets.each_row(total))) @ sets.x - score.T @ score
    information += (at_zero.T / total) @ at_zero
    for live, weight, slope in waves:
        information += ((slope.T * (weight / total[live])) @ slope).real
    outcomes = sets.cases @ special.log_expit(eta) + sets.controls @ special.log_expit(-eta)
    return outcomes - np.log(total / period).sum(), score.sum(axis=0), information


def _intercepts(sets: Sets, eta: Array, cases: Array, people: Array) -> Array:
    """The intercepts at which each set expects its number of cases, to within a quarter."""
    even = special.logit(cases / people)
    low, high = even - sets.max(eta), even + sets.max(-eta)
    guess = even - sets.sum(sets.people * eta) / people
    for _ in range(200):
        risk = special.expit(eta + sets.each_row(guess))
        excess = sets.sum(sets.people * risk) - cases
        off = np.abs(excess) > 0.25
        if not off.any():
            return guess
        low, high = np.where(excess < 0, guess, low), np.where(excess > 0, guess, high)
        step = guess - excess / np.maximum(sets.sum(sets.people * risk * (1 - risk)), 1e-300)
        guess = np.where(off, np.where((low < step) & (step < high), step, (low + high) / 2), guess)
    return np.full(len(cases), np.nan)  # a wild trial step, which the solver then shortens


def _frequencies(variance: Array, cases: Array, people: Array) -> tuple[Array, Array]:
    """Each set's period, and the highest frequency that matters.

    The transform confuses totals that are a period apart. So the period reaches beyond every
    possible total, or beyond every total that Bernstein's inequality leaves a chance. It is odd,
    since at half a turn a risk of 1/2 would divide by zero.
    """
    variance, third = np.nan_to_num(variance), _NEGLIGIBLE / 3
    reach = np.ceil(third + np.sqrt(third**2 + 2 * _NEGLIGIBLE * variance))
    period = (np.minimum(reach, np.maximum(cases, people - cases)) + 1) // 2 * 2 + 1
    # At an angle t, the transform is at most exp(-variance x (1 - cos t)).
    widest = np.arccos(1 - _NEGLIGIBLE / np.maximum(variance, _NEGLIGIBLE / 2))
    return period, np.floor(widest * period / (2 * np.pi))


def _wave(
    sets: Sets, risk: Array, rest: Array, cases: Array, angle: Array
) -> tuple[Array, Array, Array]:
    """One frequency's weight and score in each set, and its weighted curvature in each row."""
    turned = risk * sets.each_row(np.exp(1j * angle))
    factor = rest + turned
    # log1p keeps its digits when millions of factors are each nearly 1.
    shrink = np.log1p(-4 * risk * rest * sets.each_row(np.sin(angle / 2) ** 2))
    phase = sets.sum(sets.people * np.angle(factor)) - cases * angle
    weight = 2 * np.exp(sets.sum(sets.people * shrink) / 2 + 1j * phase)  # 2, for its mirror image
    ill, well = turned / factor, rest / factor
    slope = sets.sum_of_terms(sets.cases * well - sets.controls * ill)
    return weight, slope, sets.people * (sets.each_row(weight) * ill * well).real
