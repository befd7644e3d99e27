"""Cox's partial likelihood on plain arrays, shared by `cox` and by bootstrap refits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epikit.core.checks import Array
from epikit.core.optimise import Derivatives, Maximum, newton, whitening
from epikit.core.rounding import snap
from epikit.errors import DataError, listing
from epikit.survival._cox.risk_set_sums import EventTimes
from epikit.survival.risksets import FollowUp

# A running sum may lose this factor of its 16 digits before the slower, careful sums take over.
_CANCELLATION = 1e8


@dataclass(frozen=True)
class CoxProblem:
    """The arrays of a Cox model, with a row per record.

    `strata` holds integer codes. `records.count` repeats a row, which matters to Efron's
    method, whereas `weights` only scale it.
    """

    x: Array
    records: FollowUp
    strata: Array
    weights: Array
    ties: str = "efron"

    def take(self, rows: Array) -> "CoxProblem":
        """The rows picked by a mask or by positions, which may repeat."""
        picked = self.x[rows], self.records.take(rows), self.strata[rows], self.weights[rows]
        return CoxProblem(*picked, self.ties)

    def with_terms(self, x: Array) -> "CoxProblem":
        """The same follow-up with another design matrix; the risk sets are not built again."""
        other = replace(self, x=x)
        other.__dict__.update(sets=self.sets, tied=self.tied, mass=self.mass)
        return other

    def with_counts(self, count: Array) -> "CoxProblem":
        """The same rows, each repeated `count` times (0 leaves it out)."""
        return replace(self, records=replace(self.records, count=np.asarray(count, dtype=float)))

    @cached_property
    def sets(self) -> EventTimes:
        sets = EventTimes.of(self.records, self.strata)
        if not len(sets):
            raise DataError("There are no events, so there is nothing to model.")
        return sets

    @cached_property
    def mass(self) -> Array:
        return self.weights * self.records.count

    @cached_property
    def centre(self) -> Array:
        """The mean of each term."""
        return self.mass @ self.x / self.mass.sum()

    @cached_property
    def tied(self) -> tuple[Array, Array, Array]:
        """For each factor of the partial likelihood: its risk set, Efron's fraction, its weight.

        The fraction is the share of the tied events taken out of the risk set; 0 for Breslow.
        """
        total = self.sets.over_events(self.mass)
        if self.ties == "breslow":
            return np.arange(len(total)), np.zeros(len(total)), total
        events = self.sets.over_events(self.records.count).round().astype(np.intp)
        at = np.repeat(np.arange(len(events)), events)
        gone = np.arange(len(at)) - (np.cumsum(events) - events)[at]
        return at, gone / events[at], (total / events)[at]

    def pulls(self, *, clustered: bool) -> Array:
        """The multiplier of each row's score in the sandwich variance.

        A row's `count` copies are independent people, unless they share a cluster.
        """
        return self.mass if clustered else self.weights * np.sqrt(self.records.count)

    def evaluate(self, beta: Array) -> "Evaluation":
        """The likelihood, residuals and hazards at these coefficients."""
        return Evaluation(self, self.x - self.centre, np.asarray(beta, dtype=float))

    def loglik(self, beta: Array) -> float:
        """The log partial likelihood."""
        return self.evaluate(beta).loglik

    def derivatives(self, beta: Array) -> Derivatives:
        """The log partial likelihood, its gradient and the information."""
        return self.evaluate(beta).derivatives()

    def whitened(self, names: Sequence[str]) -> tuple[Array, Array]:
        """The design centred within strata and made uncorrelated, and the matrix that does so."""
        x = self.x - self.x.mean(axis=0)
        if self.strata.any():
            sizes = np.maximum(np.bincount(self.strata), 1)
            for column in x.T:
                column -= (np.bincount(self.strata, column) / sizes)[self.strata]
        # What centring leaves of a constant column is rounding error.
        flat = np.einsum("ij,ij->j", x, x) <= 1e-26 * np.einsum("ij,ij->j", self.x, self.x)
        if flat.any():
            where = "within a stratum" if np.ptp(self.strata) else "in the rows used"
            raise DataError(
                f"The term {names[flat.argmax()]!r} does not vary {where}. Leave it out."
            )
        rotation = whitening(x, names)
        return x @ rotation, rotation

    def solve(self, names: Sequence[str], start: Array | None = None) -> Maximum:
        """Maximise by Newton's method on the whitened design, from `start` or from 0."""
        if not len(names):
            none = np.zeros(0)
            return Maximum(none, self.loglik(none), np.zeros((0, 0)), none, 0)
        z, rotation = self.whitened(names)
        # The solver's tolerances suppose that a record weighs about 1.
        unit, zero = float(self.weights.mean()), np.zeros(len(names))
        null = Evaluation(self, z, zero).derivatives()
        sizes, directions = np.linalg.eigh(null[2])
        if sizes[0] < 1e-11 * self.tied[2].sum():
            share = np.abs(rotation @ directions[:, 0]) * self.x.std(axis=0)
            raise DataError(
                f"The data say nothing about {listing(np.array(names)[share > 1e-4 * share.max()])}"
                ": at each event, those at risk do not differ in it (or in a combination of these "
                "terms). Is it a function of time alone, or are there too few events?"
            )

        def objective(beta: Array) -> Derivatives:
            found = Evaluation(self, z, beta).derivatives() if beta.any() else null
            return found[0] / unit, found[1] / unit, found[2] / unit

        found = newton(objective, zero if start is None else np.linalg.solve(rotation, start))
        return replace(found, loglik=found.loglik * unit, cov=found.cov / unit).mapped(rotation)

    def survival(
        self,
        beta: Array,
        times: Array,
        x: Array | None = None,
        strata: Array | None = None,
        baseline: str = "exponential",
    ) -> Array:
        """Predicted survival: a row per row of `x` (by default its own), a column per time."""
        x, strata = self.x if x is None else x, self.strata if strata is None else strata
        state = self.evaluate(beta)
        codes, back = np.unique(strata, return_inverse=True)
        hazard = self.accumulate(state.steps(baseline), np.atleast_1d(times), codes)
        return np.exp(-hazard[back] * state.relative(x)[:, None])

    def accumulate(self, steps: Array, times: Array, strata: Array) -> Array:
        """The sum of `steps` (a row per risk set) up to each time: strata x times x the rest."""
        totals = np.zeros((len(strata), len(times), *steps.shape[1:]))
        events = snap(self.sets.time, times)
        for total, code in zip(totals, strata, strict=True):
            own = slice(*np.searchsorted(self.sets.stratum, [code, code + 1]))
            passed = np.searchsorted(events[own], times, "right")
            total[passed > 0] = np.cumsum(steps[own], axis=0)[passed[passed > 0] - 1]
        return totals


class Evaluation:
    """The risk-set sums of a problem at one set of coefficients, for a centred design `x`.

    Risks are relative to the record with the largest linear predictor, so nothing overflows.
    """

    def __init__(self, problem: CoxProblem, x: Array, beta: Array) -> None:
        self.problem, self.x, self.beta, self.sets = problem, x, beta, problem.sets
        sets, (at, gone, weight) = problem.sets, problem.tied
        eta = x @ beta
        seen = (sets.first < sets.stop) & (problem.mass > 0)
        self.top = eta[seen].max()
        self.risk = np.exp(np.where(seen, eta - self.top, -np.inf))
        self.load = problem.mass * self.risk
        self.total = sets.over_sets(self.load)
        self.careful = not sets.nested and self.total.min() * _CANCELLATION < self.load.sum()
        if self.careful:
            self.total = sets.over_sets(self.load, careful=True)
        with np.errstate(all="ignore"):
            # Each factor's denominator is total / stretch.
            self.stretch = 1 / (1 - gone * (sets.over_events(self.load) / self.total)[at])
            own = problem.mass[sets.failed] @ (eta[sets.failed] - self.top)
            value = own - weight @ np.log(self.total[at] / self.stretch)
        self.loglik = float(value) if np.isfinite(value) else -np.inf

    def _by_set(self, gone: int, stretch: int) -> Array:
        """For each risk set, the sum over its `CoxProblem.tied` factors of weight x f^a x s^b.

        f is Efron's fraction and s is `self.stretch`; the arguments are the powers a and b.
        """
        at, share, weight = self.problem.tied
        return np.bincount(at, weight * share**gone * self.stretch**stretch, len(self.sets))

    @cached_property
    def _means(self) -> tuple[Array, Array]:
        """The sums of risk x terms over each set and over its events, as shares of its total."""
        loaded, total = self.x * self.load[:, None], self.total[:, None]
        everyone = self.sets.over_sets(loaded, self.careful) / total
        return everyone, self.sets.over_events(loaded) / total

    def _exposure(self, full: Array, spared: Array) -> Array:
        """Each record's sum of `full` over its risk sets, minus `spared` at its own event."""
        found = self.sets.over_follow_up(full, self.careful)
        found[self.sets.failed] -= spared[self.sets.own]
        return found

    def expected(self, by_set: Array | float = 1.0) -> Array:
        """Each record's cumulative hazard, optionally with a multiplier for each risk set."""
        scale = by_set / self.total
        return self.risk * self._exposure(self._by_set(0, 1) * scale, self._by_set(1, 1) * scale)

    def information(self, by_set: Array | float = 1.0, expected: Array | None = None) -> Array:
        """The sum over events of the terms' covariance in the risk set, times `by_set`."""
        expected = self.expected(by_set) if expected is None else expected
        everyone, failing = self._means
        found = (self.x.T * (self.problem.mass * expected)) @ self.x
        found -= (everyone.T * (by_set * self._by_set(0, 2))) @ everyone
        if self.problem.tied[1].any():
            cross = (everyone.T * (by_set * self._by_set(1, 2))) @ failing
            found += cross + cross.T - (failing.T * (by_set * self._by_set(2, 2))) @ failing
        return found

    def derivatives(self) -> Derivatives:
        expected = self.expected()
        residual = -expected
        residual[self.sets.failed] += 1
        gradient = (self.problem.mass * residual) @ self.x
        return self.loglik, gradient, self.information(expected=expected)

    def martingale(self) -> Array:
        """Observed minus expected events, for each record."""
        residual = -self.expected()
        residual[self.sets.failed] += 1
        return residual

    def _mean_terms(self, gone: int, stretch: int) -> Array:
        """As `_by_set`, with each factor multiplied by the terms' mean in its risk set."""
        everyone, failing = self._means
        first, second = self._by_set(gone, stretch + 1), self._by_set(gone + 1, stretch + 1)
        return everyone * first[:, None] - failing * second[:, None]

    def schoenfeld(self) -> Array:
        """For each record in ``sets.failed``: its terms minus their mean in its risk set."""
        means = self._mean_terms(0, 0) / self._by_set(0, 0)[:, None]
        return self.x[self.sets.failed] - means[self.sets.own]

    def scores(self) -> Array:
        """Each record's contribution to the gradient, before weighting."""
        total = self.total[:, None]
        pulled = self._exposure(self._mean_terms(0, 1) / total, self._mean_terms(1, 1) / total)
        found = self.risk[:, None] * pulled - self.x * self.expected()[:, None]
        found[self.sets.failed] += self.schoenfeld()
        return found

    def relative(self, x: Array) -> Array:
        """The multiple of `steps` that is the hazard of each row of an uncentred design."""
        return np.exp(np.clip((x - self.problem.centre) @ self.beta - self.top, -700, 700))

    def steps(self, baseline: str = "exponential") -> Array:
        """The rise in -log survival at each risk set."""
        return self._by_set(0, 1) / self.total if baseline == "exponential" else self._product()

    def step_errors(self) -> tuple[Array, Array]:
        """Each step's variance at fixed coefficients, and minus its derivative in them."""
        return self._by_set(0, 2) / self.total**2, self._mean_terms(0, 1) / self.total[:, None]

    def hazard_influence(self, time: float) -> Array:
        """How the sum of `steps` up to `time`, in its own stratum, moves with a record's weight."""
        sets, reached = self.sets, snap(self.sets.time, time) <= time
        scale = reached / self.total**2
        found = -self.risk * self._exposure(self._by_set(0, 2) * scale, self._by_set(1, 2) * scale)
        found[sets.failed] += (reached * self.steps() / self._by_set(0, 0))[sets.own]
        return found

    def _product(self) -> Array:
        """Kalbfleisch and Prentice's h: over a set's events, sum r / (1 - exp(-h r)) = total."""
        sets, size = self.sets, len(self.sets)
        risk, load = self.risk[sets.failed], self.load[sets.failed]
        records = self.problem.records.count
        survivors = sets.over_sets(records) - sets.over_events(records) > 0.5
        spare = np.maximum(self.total - sets.over_events(self.load), 1e-16 * self.total)
        # The left side is convex and falling, and Breslow's step is too small, so Newton's
        # method climbs straight to the root.
        step = self._by_set(0, 0) / self.total
        for _ in range(200):
            with np.errstate(over="ignore"):
                odds = 1 / np.expm1(step[sets.own] * risk)
            excess = np.bincount(sets.own, load * odds, size) - spare
            move = excess / np.bincount(sets.own, load * odds * (risk + risk * odds), size)
            step += move
            if (np.abs(move) <= 1e-12 * step).all():
                break
        return np.where(survivors, step, np.inf)
