"""A simpler model that reproduces a full model's predictions as closely as it can."""

from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Names, as_list
from epikit.core.estimator import estimator
from epikit.core.formula import INTERCEPT, Coding
from epikit.core.model import Model
from epikit.core.result import Result, result_class
from epikit.errors import DataError
from epikit.prognosis._building.backward_selection import named_terms, step_down
from epikit.prognosis._presenting.linear_predictor import LinearForm, linear_form
from epikit.prognosis._validation.sample_of import sample_of
from epikit.regression import OrdinalFit
from epikit.regression._glm.families import Family, GlmProblem


@result_class
class Approximation(Result):
    """A model of fewer terms. `table` shows the accuracy lost as each term is dropped.

    Attributes
    ----------
    kept : list of str
        The terms of the chosen approximation.
    r2, mean_error, dxy : float
        Its R2 and mean absolute error against the full linear predictor, and its Somers' Dxy
        against the outcome, not corrected for overfitting.
    fitted : DataFrame
        The "full" and the "approximate" linear predictor of each row.
    """

    kept: list[str]
    r2: float
    mean_error: float
    dxy: float
    fitted: pd.DataFrame
    coef: pd.Series
    coding: Coding
    fit: Model
    at_least: object

    @property
    def form(self) -> LinearForm:
        values = self.coef.to_numpy()
        changes = {"coding": self.coding, "constant": values[0], "slope_values": values[1:]}
        return replace(linear_form(self.fit, self.at_least), cov=np.empty(0), **changes)

    @estimator
    def linear_predictor(self, new: pd.DataFrame) -> Array:
        """The approximate linear predictor, intercept included. Only kept terms are needed."""
        return self.form.at(new)

    def reading(self) -> str:
        return (
            f"With {len(self.kept)} of {self.table.index[0]} terms: R² {self.r2:.3f} against the "
            f"full model, mean error {self.mean_error:.2f}, Dxy {self.dxy:.3f} (full "
            f"{self.table['Dxy'].iloc[0]:.3f})."
        )

    def _notes(self) -> list[str]:
        return [self.reading()]

    def figure(self) -> charts.Figure:
        shown = self.fitted.iloc[:: len(self.fitted) // 600 + 1]
        ends = np.floor(shown["full"].min()), np.ceil(shown["full"].max())
        x = charts.Axis("full", "Full model's linear predictor", ends)
        y = charts.Axis("approximate", "Approximation", ends)
        ideal = charts.lines(pd.DataFrame({"full": ends, "approximate": ends}), x, y, muted=True)
        return charts.points(shown, x, y, size=10, opacity=0.4) + ideal


@estimator
def approximate(fit: Model, keep: int | Names = None, *, at_least: object = None) -> Approximation:
    """Predict a model's linear predictor from fewer of its terms, by least squares.

    Terms are dropped one at a time, each the one whose loss lowers R2 least; an interaction goes
    before its main effects. The outcome plays no part in the choice, so the selection adds no
    overfitting, and any shrinkage in the full model carries over.

    Parameters
    ----------
    fit : Model
        A Cox, ordinal, logistic or linear fit.
    keep : int or list of str, optional
        How many terms to keep, or which. By default the fewest whose R2 is at least 0.95.
    at_least : optional
        For an ordinal fit, which has an equation for each cut between adjacent outcome levels: use
        the cut just below this level. By default the lowest cut.

    Returns
    -------
    Approximation
        `.table` has a row per number of terms: the term `just dropped`, `R2` and `mean error`
        against the full linear predictor, and Somers' `Dxy` against the outcome. `.kept`, `.coef`
        and `.linear_predictor(new)` give the chosen model.

    See Also
    --------
    nomogram : next, to draw the simpler model.
    backward : to drop terms by their tests against the outcome.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    References
    ----------
    Harrell FE. Regression Modeling Strategies, 2nd edition, section 5.5.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ hg + hx + sbp + dbp", family="binomial")
    >>> ek.prognosis.approximate(fit).kept
    ['hg', 'hx', 'dbp']
    """
    form, sample = linear_form(fit, at_least), sample_of(fit, at_least, None)
    slopes, count = form.slopes, sample.count
    names = [INTERCEPT, *(slope.name for slope in slopes)]
    x = np.column_stack([np.ones(len(count)), sample.x])
    exact = np.append(form.intercept, form.slope_values[-len(slopes) :])
    full = x @ exact
    centred = full - count @ full / count.sum()
    faced = count
    if isinstance(fit, OrdinalFit):
        faced = (
            count * fit.problem.cuts.faced(fit.problem.y, fit.problem.size)[:, fit.cut_of(at_least)]
        )

    def imitate(kept: list[str]) -> tuple[Array, Array, Array]:
        at = [0, *(i for i, slope in enumerate(slopes, start=1) if slope.term in kept)]
        problem = GlmProblem(x[:, at], full, count, 0 * full, Family.named("gaussian"))
        found = problem.solve([names[i] for i in at])
        return found.x, found.cov, x[:, at] @ found.x

    def quality(score: Array) -> list[float]:
        error = score - full
        r2 = 1 - count @ error**2 / (count @ centred**2)
        return [r2, count @ np.abs(error) / count.sum(), sample.dxy(score.round(9), faced)]

    terms = list(dict.fromkeys(slope.term for slope in slopes))
    steps = list(step_down(slopes, exact[1:], imitate(terms)[1][1:, 1:]))[:-1]
    rows = [["", 1.0, 0.0, quality(full)[2]]]
    for step in steps:
        score = sample.x @ step.coef
        rows.append([step.term, *quality(score + count @ (full - score) / count.sum())])
    sizes = pd.Index(range(len(terms), 0, -1), name="terms")
    table = pd.DataFrame(rows, sizes, ["just dropped", "R2", "mean error", "Dxy"])

    if keep is None or isinstance(keep, Integral | float):
        size = table.index[table["R2"] >= 0.95].min() if keep is None else keep
        size = number("keep", size, at_least=1, at_most=len(terms), whole=True)  # type: ignore[arg-type]
        chosen = set(terms) - set(table["just dropped"][table.index >= size])
    else:
        chosen = named_terms(slopes, as_list(keep))  # type: ignore[arg-type]
    if not chosen:
        raise DataError("Keep at least one term.")
    kept = [term for term in terms if term in chosen]
    coef, _, score = imitate(kept)
    r2, mean_error, dxy = quality(score)
    coding = _narrowed(fit.coding, kept)
    return Approximation(
        table=table,
        method=f"{fit.method}: approximation by least squares",
        kept=kept,
        r2=r2,
        mean_error=mean_error,
        dxy=dxy,
        fitted=pd.DataFrame({"full": full, "approximate": score}),
        coef=pd.Series(coef, index=[INTERCEPT, *coding.names]),
        coding=coding,
        fit=fit,
        at_least=at_least,
        n=fit.n,
        n_dropped=fit.n_dropped,
    )


def _narrowed(coding: Coding, kept: list[str]) -> Coding:
    """The same knots and levels for some of the terms, with no intercept."""
    chosen = [
        term
        for term, label in zip(
            coding.spec.terms[1:], [t for t in coding.terms if t != INTERCEPT], strict=True
        )
        if label in kept
    ]
    spec = coding.spec.subset([coding.spec.terms[0], *chosen])
    names = [coding.formula.restore(name) for name in spec.column_names[1:]]
    used = [name for term in kept for name in coding.variables[term]]
    aliases = {alias: name for alias, name in coding.formula.columns.items() if name in used}
    return Coding(
        names=names,
        terms={t: [names.index(coding.names[i]) for i in coding.terms[t]] for t in kept},
        variables={term: coding.variables[term] for term in kept},
        levels={name: levels for name, levels in coding.levels.items() if name in used},
        formula=replace(coding.formula, columns=aliases),
        spec=spec,
        drop_intercept=True,
        uses_other_rows=coding.uses_other_rows,
        counted=coding.counted,
        zero_one=coding.zero_one,
    )
