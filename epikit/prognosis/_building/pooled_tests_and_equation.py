"""A model summarised by predictor: joint Wald tests, term scores and the written-out equation."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.model import Model
from epikit.core.result import Result, result_class
from epikit.errors import DataError
from epikit.prognosis._presenting.linear_predictor import (
    LinearForm,
    linear_form,
    people_in,
    require_model,
    slopes_of,
)
from epikit.regression.terms import Slope, spline_argument

TOTAL, ALL = "total", "all"


@result_class
class PooledTests(Result):
    """Wald tests, indexed by predictor and by the part of it that is tested."""

    def importance(self) -> pd.Series:
        """Each predictor's chi-squared minus its degrees of freedom, largest first."""
        whole = self.table.xs(ALL, level="part").drop(TOTAL)
        return (whole["statistic"] - whole["df"]).sort_values(ascending=False)

    def reading(self) -> str:
        total = self.table.loc[(TOTAL, ALL)]
        return (
            f"Total chi-squared {format_number(total['statistic'])} on {total['df']:.0f} df; "
            f"{self.importance().index[0]} contributes most."
        )

    def figure(self) -> charts.Figure:
        table = self.importance().rename("excess").reset_index()
        x = charts.Axis("excess", "Wald chi-squared minus its degrees of freedom")
        return charts.bars(table, x, charts.Axis("predictor", ""))


@estimator
def pooled_tests(fit: Model) -> PooledTests:
    """Joint Wald tests of each predictor as a whole, of its curvature and of its interactions.

    A predictor's row tests every coefficient that involves it, products included, by b'V^-1 b,
    where b holds those coefficients and V is their covariance. In an ordinal model with unequal
    slopes, "cut" counts as a predictor, and its row tests that the slopes are equal. p comes from
    chi-squared, or from F where the fit's limits use t, as in a linear model.

    Returns
    -------
    PooledTests
        `.table` has the chi-squared `statistic`, `df` and `p`, indexed by predictor (or "total")
        and by the part tested, such as "all", "nonlinear" or "interactions". `.importance()` ranks
        the predictors.

    See Also
    --------
    effect_curve : to see the shape of an effect that is nonlinear.
    effect_ratios : for the size of each effect.

    Notes
    -----
    Chapter 13-prognostic-models teaches it.

    References
    ----------
    Harrell FE. Regression Modeling Strategies, 2nd edition, sections 2.7 and 9.3.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, 4) + hx", family="binomial")
    >>> ek.prognosis.pooled_tests(fit).table.df["hg"].to_dict()
    {'all': 3.0, 'nonlinear': 2.0}
    """
    require_model(fit)
    described = slopes_of(fit)
    rows = {}
    for label, chosen in _hypotheses(described):
        if chosen:
            test = Model.wald_test(fit, *[slope.name for slope in chosen])
            rows[label] = [test.statistic, len(chosen), test.p]
    index = pd.MultiIndex.from_tuples(list(rows), names=["predictor", "part"])
    table = pd.DataFrame(list(rows.values()), index, ["statistic", "df", "p"], dtype=float)
    method = f"{fit.method}: pooled Wald tests"
    return PooledTests(table=table, method=method, n=fit.n, n_dropped=fit.n_dropped)


def _hypotheses(described: list[Slope]) -> Iterator[tuple[tuple[str, str], list[Slope]]]:
    singles = dict.fromkeys((factor,) for slope in described for factor in slope.factors)
    products = {frozenset(s.factors): s.factors for s in described if len(s.factors) > 1}
    for factors in [*singles, *products.values()]:
        name = " × ".join(factors)
        name = f"`{name}`" if name == TOTAL else name
        involved = [s for s in described if set(factors) <= set(s.factors)]
        higher = [s for s in involved if len(s.factors) > len(factors)]
        yield (name, ALL), involved
        if len(factors) == 1 and len(higher) < len(involved):
            yield (name, "interactions"), higher
        yield (name, "nonlinear"), [s for s in involved if s.curved & set(factors)]
    curved, crossed = [s for s in described if s.curved], [s for s in described if s.factors[1:]]
    yield (TOTAL, "nonlinear"), curved
    yield (TOTAL, "interactions"), crossed
    if curved and crossed:
        yield (TOTAL, "nonlinear or interaction"), [s for s in described if s.kind != "simple"]
    yield (TOTAL, ALL), described


@estimator
def term_scores(fit: Model, data: pd.DataFrame, *, at_least: object = None) -> pd.DataFrame:
    """Each term's contribution to the linear predictor, centred on its mean over `data`.

    A score turns a predictor with several coefficients, such as a spline, into one column. In a
    refit on the scores each gets a coefficient of 1. Tests in that refit ignore that the scores
    were estimated, so their p-values are too small. `at_least` is as in `equation`.

    Returns
    -------
    DataFrame
        A row for each row of `data` and a column per term, on the scale of the linear predictor
        (log odds or log hazard, for example).

    See Also
    --------
    equation : for the coefficients behind the scores.
    cluster_scores : for scores that are made without looking at the outcome.

    Notes
    -----
    Chapter 13-prognostic-models teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, 4) + C(rx)", family="binomial")
    >>> ek.prognosis.term_scores(fit, men).columns.tolist()
    ['hg', 'rx']
    """
    form = linear_form(fit, at_least)
    parts = form.coding.matrix(data) * form.slope_values
    labels = pd.Series({slope.name: ":".join(slope.factors) for slope in form.slopes})
    scores = pd.DataFrame(parts, columns=form.coding.names)[labels.index]
    scores = scores.T.groupby(labels, sort=False).sum(min_count=1).T
    people = people_in(form.coding, data) * scores.notna().all(axis=1).to_numpy()
    return (scores - people @ scores.fillna(0) / (people.sum() or 1)).set_axis(data.index)


def equation(fit: Model, *, at_least: object = None) -> pd.Series:
    """The linear predictor's coefficients, with each spline written as ordinary cubic terms.

    ``(age - 56)+^3`` is the cube of age - 56 where that is positive, and 0 elsewhere (the truncated
    power basis). Print this form in a paper, since it needs no software to evaluate.

    An ordinal model has an equation for each cut between adjacent outcome levels. `at_least` picks
    the cut just below that level; by default the lowest cut.

    Returns
    -------
    Series
        The coefficients, indexed by term. Multiply each by its term and add, to get the linear
        predictor. A Cox model has no "Intercept".

    See Also
    --------
    nomogram : to present the same model as a chart.

    Notes
    -----
    Chapter 13-prognostic-models teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, [11, 14, 16])", family="binomial")
    >>> ek.prognosis.equation(fit).index.tolist()
    ['Intercept', 'hg', '(hg - 11)+^3', '(hg - 14)+^3', '(hg - 16)+^3']
    """
    form = linear_form(fit, at_least)
    totals: dict[str, float] = {"Intercept": form.intercept} if form.intercept else {}
    for name, value in zip(form.coding.names, form.slope_values, strict=True):
        for label, share in _cubes(name, form) if name != "Intercept" else ():
            totals[label] = totals.get(label, 0) + value * share
    return pd.Series(totals, name="coefficient").rename_axis("term")


def _cubes(name: str, form: LinearForm) -> Iterator[tuple[str, float]]:
    """One column of the design matrix, with its splines expanded into truncated cubic terms."""
    for spline, knots in sorted(form.coding.knots.items()):
        # formulaic respaces the expressions that it stores, so spaces cannot be relied upon.
        loose = r"\s*".join(map(re.escape, spline.replace(" ", "")))
        found = re.search(loose + r"\[(\d+)\]", name)
        if found is None:
            continue
        x, piece = spline_argument(found[0]), int(found[1]) - 2
        pieces = {x: 1.0}
        if piece >= 0:
            t = np.asarray(knots, dtype=float)
            gap, scale = t[-1] - t[-2], (t[-1] - t[0]) ** 2
            shares = 1, (t[piece] - t[-1]) / gap, (t[-2] - t[piece]) / gap
            pieces = dict.fromkeys((_cube(x, knot) for knot in t), 0.0)
            for knot, share in zip(t[[piece, -2, -1]], shares, strict=True):
                pieces[_cube(x, knot)] = share / scale
        for label, share in pieces.items():
            for rest, more in _cubes(name.replace(found[0], label), form):
                yield rest, share * more
        return
    if "rcs(" in name:
        raise DataError(f"The spline in {name!r} cannot be written out.")
    yield name, 1.0


def _cube(x: str, knot: float) -> str:
    return f"({x} {'-' if knot >= 0 else '+'} {abs(knot):.7g})+^3"
