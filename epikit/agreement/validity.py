"""The weighted kappa k(r): how well a yes/no test finds a criterion, given the costs of errors."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.agreement.kappa import KappaEstimates, warn_if_few, warn_without_limits
from epikit.agreement.two_raters import square_table, weighted_kappas
from epikit.core.checks import Array, number, numbers
from epikit.core.columns import complete_rows
from epikit.core.display import format_interval
from epikit.core.estimator import estimator
from epikit.core.result import result_class
from epikit.errors import DataError, warn


def _losses(r: Array) -> Array:
    return np.multiply.outer(r, [[0, 1], [0, 0]]) + np.multiply.outer(1 - r, [[0, 0], [1, 0]])


def _cross_table(cells: Array) -> pd.DataFrame:
    signs = ["positive", "negative"]
    table = pd.DataFrame(cells.astype(np.int64), signs, signs)
    return table.rename_axis(index="criterion", columns="test")


def _require_both(totals: Array, name: str) -> None:
    if not totals.all():
        raise DataError(f"The {name} is the same for everyone. Kappa needs both its categories.")


@result_class
class Validity(KappaEstimates):
    """A row for each r; `maximum` is the largest k(r) possible with the same margins.

    Attributes
    ----------
    confusion : DataFrame
        The criterion in rows and the test in columns, positive first.
    measures : Series
        prevalence, positive (the share who test positive), sensitivity, specificity, ppv and npv
        (the predictive values), agreement, youden, phi and odds_ratio.
    """

    confusion: pd.DataFrame
    measures: pd.Series

    def reading(self) -> str:
        parts = [
            f"k({row.Index:g}) = {format_interval(row.estimate, row.lower, row.upper, 'z.2f')}"
            for row in self.table.head(6).itertuples()
        ]
        return "; ".join(parts) + "."

    def _notes(self) -> list[str]:
        return [
            "Prevalence {prevalence:.1%}, test positive {positive:.1%}; sensitivity "
            "{sensitivity:.1%}, specificity {specificity:.1%}; predictive values {ppv:.1%} "
            "(positive) and {npv:.1%} (negative).".format(**self.measures)
        ]

    def figure(self) -> charts.Figure:
        table = self.table.set_axis([f"r = {r:g}" for r in self.table.index])
        return charts.forest(table, charts.Axis("estimate", "Weighted kappa k(r)"))


@estimator
def validity_kappa(
    data: pd.DataFrame | ArrayLike,
    *,
    outcome: str | None = None,
    test: str | None = None,
    r: ArrayLike = (0, 0.5, 1),
    count: str | None = None,
    outcome_value: object = None,
    test_value: object = None,
    level: float = 0.95,
) -> Validity:
    """The validity of a yes/no test against a criterion (Kraemer, Periyakoil and Noda 2002).

    The criterion is the reference standard. Let a, b, c and d be the shares of true positives,
    false negatives, false positives and true negatives, P the prevalence, and Q the share who test
    positive. The weighted kappa is k(r) = (ad - bc) / (r P (1 - Q) + (1 - r) (1 - P) Q). k(1) is
    the sensitivity, and k(0) the specificity, each rescaled so that chance is 0; k(1/2) is Cohen's
    kappa.

    Parameters
    ----------
    data : DataFrame, or the counts [[a, b], [c, d]]
    outcome, test : str
        The yes/no columns of the criterion and of the test.
    r : float or list of float
        The cost of a false negative, over the sum of that and the cost of a false positive. Fix it
        beforehand.

    Returns
    -------
    Validity
        A row for each r: k(r) as `estimate`, with limits, and the `maximum` possible with this P
        and Q. `measures` has the sensitivity, specificity and predictive values, and `confusion`
        the 2 by 2 table.

    See Also
    --------
    best_cut : when the test is a score that has yet to be cut.
    attenuated_kappa : for the ceiling that unreliable ratings put on k(r).

    Notes
    -----
    Chapter 05-kappa teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.agreement.validity_kappa([[231, 27], [32, 54]], r=0.8).reading()
    'k(0.8) = 0.55 (0.43 to 0.66).'
    """
    costs = pd.unique(numbers("r", r, at_least=0, at_most=1).ravel())
    n_dropped = 0
    about_columns = (outcome, test, count, outcome_value, test_value)
    if isinstance(data, pd.DataFrame) or any(given is not None for given in about_columns):
        if outcome is None or test is None:
            raise DataError("Name the criterion's column with outcome=, and the test's with test=.")
        rows = complete_rows(data, outcome, test, count)
        ill = rows.binary(outcome, outcome_value, option="outcome_value")
        positive = rows.binary(test, test_value, option="test_value")
        cells = np.bincount(2 * ~ill + ~positive, rows.counts(count), minlength=4).reshape(2, 2)
        n_dropped = rows.n_dropped
    elif (cells := square_table(data)).shape != (2, 2):
        raise DataError("k(r) takes a 2 by 2 table. For a larger one, use cohen_kappa with loss=.")
    _require_both(cells.sum(axis=1), "criterion")
    _require_both(cells.sum(axis=0), "test")
    n = cells.sum()
    a, b, c, d = cells.ravel() / n
    p, q = a + b, a + c
    table = weighted_kappas(cells[None], _losses(costs), costs.tolist(), level).rename_axis("r")
    table["maximum"] = (min(p, q) - p * q) / (costs * p * (1 - q) + (1 - costs) * (1 - p) * q)
    warn_without_limits(table)
    warn_if_few(n, np.array([p, 1 - p, q, 1 - q]))
    measures = {
        "prevalence": p,
        "positive": q,
        "sensitivity": a / p,
        "specificity": d / (c + d),
        "ppv": a / q,
        "npv": d / (b + d),
        "agreement": a + d,
        "youden": a / p - c / (c + d),
        "phi": (a * d - b * c) / np.sqrt(p * (1 - p) * q * (1 - q)),
        "odds_ratio": a * d / (b * c) if b * c else np.inf,
    }
    return Validity(
        table=table,
        method="Weighted kappa k(r) of a test against a criterion",
        n=int(n),
        n_dropped=n_dropped,
        level=level,
        confusion=_cross_table(cells),
        measures=pd.Series(measures),
    )


@result_class
class BestCut(KappaEstimates):
    """k(r) at each cut, with `cut` as the headline. `confusion(cut)` gives a 2 by 2 table."""

    r: float
    cells: Array

    @property
    def cut(self) -> float:
        return float(self.headline)

    def confusion(self, cut: float | None = None) -> pd.DataFrame:
        """The criterion against "score at least `cut`"; by default at the best cut."""
        cut = self.cut if cut is None else cut
        if cut not in self.table.index:
            raise DataError(f"{cut!r} is not one of the cuts in the table.")
        return _cross_table(self.cells[self.table.index.get_loc(cut)])

    def reading(self) -> str:
        kappa = format_interval(self.estimate, self.lower, self.upper, "z.2f")
        rule = f"a score of {self.cut:.12g} or more"
        return f"The best rule is {rule}, with k({self.r:g}) = {kappa}."

    def _notes(self) -> list[str]:
        return [self.reading(), "A cut chosen on these data will do worse on others: validate it."]

    def figure(self) -> charts.Figure:
        shown = self.table.iloc[:: len(self.table) // 500 + 1]
        x, y = (
            charts.Axis("cut", "Lowest positive score"),
            charts.Axis("estimate", f"k({self.r:g})"),
        )
        return charts.lines(shown, x, y, band=("lower", "upper")) + charts.rule(x=self.cut)


@estimator
def best_cut(
    data: pd.DataFrame,
    *,
    outcome: str,
    score: str,
    r: float = 0.5,
    count: str | None = None,
    outcome_value: object = None,
    level: float = 0.95,
) -> BestCut:
    """k(r) for every rule "positive if the score is at least the cut", and the best of them.

    To judge several tests at once, make the score from them: a logistic model's prediction, or
    the number that are positive. See `validity_kappa` for r. Of equally good cuts, the lowest wins.

    Returns
    -------
    BestCut
        A row for each cut: k(r) as `estimate`, with limits, `sensitivity` and `specificity`. `cut`
        is the best one, and `confusion()` its 2 by 2 table. The limits do not allow for the search.

    See Also
    --------
    validity_kappa : to judge the chosen cut in new data.

    Notes
    -----
    Chapter 05-kappa teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> patients = ek.datasets.load("ghq_screening").melt("ghq_score", ["cases", "non_cases"])
    >>> columns = {"outcome": "variable", "outcome_value": "cases", "count": "value"}
    >>> ek.agreement.best_cut(patients, score="ghq_score", **columns, r=0.8).cut
    2.0
    """
    r = number("r", r, at_least=0, at_most=1)
    rows = complete_rows(data, outcome, score, count)
    ill, weights = rows.binary(outcome, outcome_value, option="outcome_value"), rows.counts(count)
    values, position = np.unique(rows.tied(score)[weights > 0], return_inverse=True)
    at_value = [np.bincount(position, (weights * side)[weights > 0]) for side in (ill, ~ill)]
    below = np.cumsum(at_value, axis=1).T
    totals = below[-1]
    _require_both(totals, "criterion")
    if len(values) < 2:
        raise DataError(f"Column {score!r} has only one value, so there is nowhere to cut it.")
    cells = np.stack([totals - below[:-1], below[:-1]], axis=2)
    table = weighted_kappas(cells, _losses(np.array([r])), values[1:].tolist(), level)
    table = table.rename_axis("cut").assign(
        sensitivity=cells[:, 0, 0] / totals[0], specificity=cells[:, 1, 1] / totals[1]
    )
    best = int(table["estimate"].round(12).argmax())
    warn_without_limits(table.iloc[[best]])
    warn_if_few(totals.sum(), np.r_[totals, cells[best].sum(axis=0)] / totals.sum())
    if -table["estimate"].min() > table["estimate"].max():
        warn(f"Low values of {score!r} seem to point to the criterion. If so, negate the score.")
    return BestCut(
        table=table,
        method=f"Weighted kappa k({r:g}) at each cut of {score}",
        n=int(totals.sum()),
        n_dropped=rows.n_dropped,
        level=level,
        headline=float(values[1 + best]),
        r=r,
        cells=cells,
    )


def attenuated_kappa(
    reliabilities: ArrayLike,
    prevalence: float,
    positive: float,
    *,
    correlation: float = 1,
    r: float = 0.5,
) -> float:
    """The k(r) to expect when the criterion and the test are both rated unreliably.

    k(r) = rho sqrt(kX kY P P' Q Q') / (r P Q' + r' P' Q), where P' means 1 - P, and so on. The
    `reliabilities` are the intraclass kappas kX and kY of the criterion and the test. P is the
    `prevalence`, Q the share who test `positive`, and rho the `correlation` between a subject's
    chances of being positive on each. See `validity_kappa` for r.

    Returns
    -------
    float
        The expected k(r). At the default correlation of 1, it is the most that a test can reach.

    See Also
    --------
    intraclass_kappa : to estimate the two reliabilities.
    validity_kappa : for the k(r) observed in data.

    Notes
    -----
    Chapter 05-kappa teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.agreement.attenuated_kappa([0.6, 0.6], 0.25, 0.25), 3)
    0.6
    """
    kappas = numbers("reliabilities", reliabilities, at_least=0, at_most=1)
    if kappas.size != 2:
        raise DataError("reliabilities takes two kappas: the criterion's and the test's.")
    p = number("prevalence", prevalence, above=0, below=1)
    q = number("positive", positive, above=0, below=1)
    rho, r = (
        number("correlation", correlation, at_least=-1, at_most=1),
        number("r", r, at_least=0, at_most=1),
    )
    covariance = rho * np.sqrt(kappas.prod() * p * (1 - p) * q * (1 - q))
    possible = np.clip(covariance, max(p + q - 1, 0) - p * q, min(p, q) - p * q)
    if abs(possible - covariance) > 1e-12:
        warn("These two shares rule out so strong a correlation; their own limit is given.")
    return float(possible / (r * p * (1 - q) + (1 - r) * (1 - p) * q))
