"""Proportional-hazards regression and the log-rank test, for interval-censored times."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit.core.checks import Array, numbers
from epikit.core.columns import Names
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.intervals import critical_value, exponentiate, wald_table
from epikit.core.model import Model, coefficients
from epikit.core.optimise import Derivatives, Maximum, newton, profile_limit, whitening
from epikit.core.options import Closed
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test, result_class
from epikit.errors import ConvergenceError, DataError
from epikit.survival._interval_censored.free_baseline import (
    Classes,
    Jumps,
    levels_of,
    masses_of,
    solve_linked,
)
from epikit.survival._interval_censored.intervals import censored_design, interval_rows
from epikit.survival._interval_censored.turnbull import Falls

NO_ORDER = "All the intervals overlap, so nobody's event is known to precede another's."


class _Profile:
    """The likelihood of the coefficients, with the baseline at its best for each value of them."""

    def __init__(self, classes: Classes, x: Array, offset: Array | float = 0.0) -> None:
        self.jumps, self.x, self.offset = Jumps(classes), x, offset
        self.cumulative, self.best = self.jumps.rough(), -np.inf

    def __call__(self, beta: Array) -> Derivatives:
        jumps, x, eta = self.jumps, self.x, self.x @ beta + self.offset
        impossible = -np.inf, 0 * beta, np.eye(len(beta))
        if np.ptp(eta) > 200:
            return impossible
        risk = np.exp(eta)
        try:
            h, value = jumps.maximise(risk, self.cumulative)
        except ConvergenceError:
            return impossible
        if value >= self.best - 1e-9:
            self.cumulative, self.best = h, value
        if not len(beta):
            return value, beta, np.eye(0)
        count, first, ended = jumps.classes.count, jumps.classes.first, jumps.ended
        within = risk[ended] * (h[jumps.high] - h[jumps.low])
        odds = 1 / np.expm1(within)
        bend = odds - within * odds * (1 + odds)
        score, second = -risk * h[first], -risk * h[first]
        score[ended] += within * odds
        second[ended] += within * bend

        # Jumps at zero stay there; what the others could absorb is taken off the information.
        level = levels_of(h)
        low, high, size = level[jumps.low], level[jumps.high], level[-1] + 1
        pull = jumps.weight * risk[ended]
        cross = np.column_stack(
            [
                np.bincount(high, pull * bend * column[ended], size)
                - np.bincount(low, pull * bend * column[ended], size)
                - np.bincount(level[first], count * risk * column, size)
                for column in x.T
            ]
        )
        links = pull * risk[ended] * odds * (1 + odds)
        diagonal = np.bincount(low, links, size) + np.bincount(high, links, size)
        absorbed = cross.T @ solve_linked(low, high, links, diagonal + 1e-300, cross, 1e-10)
        return value, (count * score) @ x, -(x.T * (count * second)) @ x - absorbed

    def maximise(self) -> Maximum:
        return newton(self, np.zeros(self.x.shape[1]))


@result_class
class IntervalCoxFit(Model):
    """Proportional hazards for interval-censored times. `table` holds log hazard ratios.

    Attributes
    ----------
    test : HypothesisTest
        The likelihood-ratio test that all the coefficients are zero.
    """

    test: HypothesisTest
    classes: Classes
    centred: Array
    centre: Array
    cumulative: Array

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Each new row's hazard ratio against a row whose terms are all 0, with limits."""
        x = self.coding.matrix(new)
        se = np.sqrt(np.abs(np.einsum("ij,ij->i", x @ self.cov.to_numpy(), x)))
        table = wald_table(x @ self.coef.to_numpy(), se, new.index, self.level)
        return exponentiate(table).drop(columns="p").set_axis(new.index)

    @estimator
    def at(self, times: ArrayLike, new: pd.DataFrame) -> pd.DataFrame:
        """Survival for each row of `new`, as in `TurnbullCurve.at`, without confidence limits."""
        wanted, parts = numbers("times", times).ravel(), []
        risks = np.exp((self.coding.matrix(new) - self.centre) @ self.coef.to_numpy())
        for label, risk in zip(new.index, risks, strict=True):
            values: Any = np.full((3, len(wanted)), np.nan)
            if not np.isnan(risk):
                values = Falls.of(self.classes, masses_of(risk * self.cumulative)).at(wanted)
            columns = dict(zip(("estimate", "lowest", "highest"), values, strict=True))
            parts.append(pd.DataFrame({"group": [label] * len(wanted), "time": wanted, **columns}))
        return pd.concat(parts, ignore_index=True)

    @estimator
    def profile(self, *terms: str) -> Estimates:
        """Profile-likelihood limits of the log hazard ratio, for the named coefficients or all."""
        return self._profiled(terms, self._profile_limits, "Log hazard ratio")

    @estimator
    def likelihood_ratio_test(self, smaller: Model) -> HypothesisTest:
        if not isinstance(smaller, IntervalCoxFit) or not (
            np.array_equal(smaller.classes.start, self.classes.start)
            and np.array_equal(smaller.classes.end, self.classes.end)
        ):
            raise DataError(
                "The baselines differ, so the models are not nested. Fit both with interval_cox, "
                "to the same intervals and with the same closed=."
            )
        return super().likelihood_ratio_test(smaller)

    def _profile_limits(self, name: str) -> list[float]:
        free = self.coef.index != name
        others, column = self.centred[:, free], self.centred[:, ~free][:, 0]
        if free.any():
            others = others @ whitening(others, list(self.coef.index[free]))

        def rise(value: float) -> float:
            if abs(value) * np.ptp(column) > 150:  # still level this far out: no limit exists
                return 0.0
            held = _Profile(self.classes, others, value * column)
            with np.errstate(all="ignore"):
                best = held.maximise().loglik if free.any() else held(np.zeros(0))[0]
            return 2 * (self.loglik - best)

        estimate, se = self.table.loc[name, ["estimate", "se"]]
        critical = critical_value(self.level) ** 2
        return [profile_limit(rise, estimate, side * se, critical) for side in (-1, 1)]

    def _notes(self) -> list[str]:
        return [*super()._notes(), self.test.reading()]


@estimator
def interval_cox(
    data: pd.DataFrame,
    formula: str,
    *,
    left: str,
    right: str,
    count: str | None = None,
    closed: Closed = "right",
    level: float = 0.95,
) -> IntervalCoxFit:
    """Proportional hazards for interval-censored times: Finkelstein's model.

    Survival is S(t | x) = S0(t) ** exp(x'b), and the baseline S0 may have any shape, as in
    `turnbull`. Standard errors come from the curvature of the profile likelihood; where S0 is
    estimated not to fall, that is treated as known. ``.profile()`` gives limits that do not assume
    symmetry.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The predictors, such as ``"age + C(stage)"``.
    left, right, count, closed
        As in `turnbull`.
    level : float

    Returns
    -------
    IntervalCoxFit
        `.table` has a row per coefficient: the log hazard ratio, its `se`, limits and `p`.
        `.ratios` has the hazard ratios, `.test` the likelihood-ratio test of all terms, and
        `.at(times, new)` the predicted survival, without confidence limits.

    See Also
    --------
    interval_logrank : for a test of groups alone.
    piecewise_exponential : for predicted curves with limits, or for late entry.
    cox : when the times of the events are known exactly.

    Notes
    -----
    Chapter 07-interval-censoring teaches it.

    References
    ----------
    Finkelstein DM. A proportional hazards model for interval-censored failure time data.
    Biometrics 1986.

    Examples
    --------
    >>> import epikit as ek
    >>> breast = ek.datasets.load("breast_cosmesis")
    >>> ek.survival.interval_cox(breast, "chemotherapy", left="left", right="right").reading()
    'Hazard ratio: chemotherapy 2.22 (1.26 to 3.92).'
    """
    built, times = censored_design(
        data, formula, left=left, right=right, count=count, intercept=False
    )
    if not built.names:
        raise DataError("Name at least one predictor. Without any, this is ek.survival.turnbull.")
    used = times.count > 0
    classes = Classes.of(times.take(used), closed)
    if len(classes) == 1:
        raise DataError(NO_ORDER)
    x = built.x[used]
    centre = x.mean(axis=0)
    telling = (classes.first > 0) | (classes.stop < len(classes))
    whiten = whitening(np.c_[np.ones(telling.sum()), x[telling]], ["a constant", *built.names])
    likelihood = _Profile(classes, (x - centre) @ whiten[1:, 1:])
    with np.errstate(all="ignore"):
        null = likelihood(np.zeros(len(centre)))[0]
    maximum = likelihood.maximise().mapped(whiten[1:, 1:])
    sizes = {"n": int(times.count.sum()), "n_dropped": built.rows.n_dropped}
    statistic = max(2 * (maximum.loglik - null), 0)
    return IntervalCoxFit(
        **coefficients(maximum, built.names, level),
        method="Proportional hazards for interval-censored times (Finkelstein)",
        loglik=maximum.loglik,
        coding=built.coding,
        ratio_name="hazard ratio",
        test=hypothesis_test("Likelihood-ratio test", statistic, df=len(centre), **sizes),
        classes=classes,
        _basis=times.basis(built, used),
        centred=x - centre,
        centre=centre,
        cumulative=likelihood.cumulative,
        n=sizes["n"],
        n_dropped=sizes["n_dropped"],
    )


@result_class
class IntervalLogrank(HypothesisTest):
    """A test whose `groups` table has each group's size, summed `score`, its `se`, and `z`."""

    groups: pd.DataFrame

    def _notes(self) -> list[str]:
        scores = self.groups["score"].head(8).items()
        listed = "; ".join(f"{label}: {format_number(round(v, 9))}" for label, v in scores)
        return [f"Events beyond those expected, by group. {listed}"]


@estimator
def interval_logrank(
    data: pd.DataFrame,
    *,
    left: str,
    right: str,
    by: Names,
    scores: Literal["finkelstein", "sun"] = "finkelstein",
    count: str | None = None,
    closed: Closed = "right",
) -> IntervalLogrank:
    """Test whether groups share one survival curve, from each record's log-rank score.

    A score is like a person's observed minus expected events, under the Turnbull curve S of all
    groups together. The variance is the permutation variance (from shuffling the group labels), so
    the groups should have similar schedules of visits.

    Parameters
    ----------
    data : DataFrame
    left, right, count, closed
        As in `turnbull`.
    by : str or list of str
    scores : {"finkelstein", "sun"}
        For an interval (L, R], Finkelstein's is (S(L) log S(L) - S(R) log S(R)) / (S(L) - S(R)), as
        in a score test of `interval_cox`. Sun's uses the usual observed minus expected, with the
        numbers of events and of people at risk estimated from S; for exact times it is the usual
        log-rank score.

    Returns
    -------
    IntervalLogrank
        The chi-squared `.statistic`, with `.df` and `.p`. `.groups` has each group's size `n`,
        summed `score`, `se` and `z`. A positive score means earlier events than expected.

    See Also
    --------
    turnbull : to see the curves that are being compared.
    interval_cox : for a hazard ratio, or to adjust for other variables.
    logrank : when the times of the events are known exactly.

    Notes
    -----
    Chapter 07-interval-censoring teaches it.

    References
    ----------
    Fay MP, Shaw PA. Exact and asymptotic weighted logrank tests for interval censored data.
    Journal of Statistical Software 2010.

    Examples
    --------
    >>> import epikit as ek
    >>> breast = ek.datasets.load("breast_cosmesis")
    >>> test = ek.survival.interval_logrank(breast, left="left", right="right", by="chemotherapy")
    >>> round(test.p, 4)
    0.0073
    """
    rows, times = interval_rows(data, left, right, by, count=count)
    groups, used = rows.groups(by), times.count > 0
    sizes = groups.sum(times.count)
    present, n = sizes > 0, sizes.sum()
    if present.sum() < 2:
        raise DataError("A log-rank test needs at least two groups.")
    if not times.seen[used].any():
        raise DataError("There are no events, so there is nothing to compare.")
    classes = Classes.of(times.take(used), closed)
    if len(classes) == 1:
        raise DataError(NO_ORDER)
    mass = classes.masses()
    survival = np.r_[np.cumsum(mass[::-1])[::-1], 0]
    if scores == "finkelstein":
        tails = special.xlogy(survival, survival)
    else:
        tails = -survival * np.r_[0, np.cumsum(mass / survival[:-1])]
    each = np.zeros(rows.n)
    each[used] = (tails[classes.first] - tails[classes.stop]) / classes.chances(mass)
    each -= np.average(each, weights=times.count)
    variance = times.count @ each**2 / (n - 1)
    score, sizes = groups.sum(times.count * each)[present], sizes[present]
    se = np.sqrt(variance * sizes * (1 - sizes / n))
    labels = pd.Index([g for g, keep in zip(groups.labels, present, strict=True) if keep])
    method = f"Log-rank test for interval-censored times ({scores.title()}'s scores)"
    test = hypothesis_test(method, (score**2 / sizes).sum() / variance, df=len(sizes) - 1, n=0)
    return IntervalLogrank(
        table=test.table,
        method=method,
        groups=pd.DataFrame(
            {"n": sizes, "score": score, "se": se, "z": score / se}, index=labels.rename("group")
        ),
        n=int(n),
        n_dropped=rows.n_dropped,
    )
