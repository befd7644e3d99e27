"""Backward selection, by Wald statistics that are updated without refitting."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import Names, as_list
from epikit.core.estimator import estimator
from epikit.core.formula import Coding
from epikit.core.intervals import wald_p
from epikit.core.model import Model
from epikit.core.names import quote
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, suggestion
from epikit.prognosis._presenting.linear_predictor import require_model, slopes_of
from epikit.regression.terms import Slope


@dataclass(frozen=True)
class Step:
    """A dropped term, its chi-squared given those dropped before, and the coefficients left."""

    term: str
    statistic: float
    df: int
    coef: Array


@dataclass(frozen=True)
class Rule:
    """When to stop dropping terms; see `backward`."""

    method: str = "pooled"
    alpha: float | None = None
    keep: tuple[str, ...] = ()
    residual_df: float | None = None

    def __post_init__(self) -> None:
        if self.alpha is not None:
            number("alpha", self.alpha, above=0, below=1)

    def worth(self, statistic: float, df: int) -> float:
        """Positive if a term with this chi-squared should stay in the model."""
        if self.alpha is None:
            return statistic - 2 * df
        return self.alpha - wald_p(statistic, df, self.residual_df)

    def drops(self, slopes: Sequence[Slope], coef: Array, cov: Array) -> list[Step]:
        steps: list[Step] = []
        for step in step_down(slopes, coef, cov, self):
            judged = [*steps, step] if self.method == "pooled" else [step]
            if self.worth(sum(s.statistic for s in judged), sum(s.df for s in judged)) > 0:
                break
            steps.append(step)
        return steps


def named_terms(slopes: Sequence[Slope], names: Collection[str]) -> set[str]:
    """The terms that are named, as the formula has them or by their predictors."""
    known = {":".join(s.factors): s.term for s in slopes} | {s.term: s.term for s in slopes}
    for name in set(names) - set(known):
        raise DataError(f"The model has no term {name!r}. {suggestion(name, known)}")
    return {s.term for s in slopes if s.term in names or ":".join(s.factors) in names}


def step_down(
    slopes: Sequence[Slope], coef: Array, cov: Array, rule: Rule | None = None
) -> Iterator[Step]:
    """Drop terms one at a time: the weakest by `rule`, or else the smallest chi-squared first.

    A term stays as long as a product or a power of it does.
    """
    left: dict[str, list[int]] = {}
    for i, slope in enumerate(slopes):
        left.setdefault(slope.term, []).append(i)
    factors = {term: set(slopes[at[0]].factors) for term, at in left.items()}
    power = {term: all(slopes[i].curved for i in at) for term, at in left.items()}
    above = {a: {b for b in left if (factors[a], power[a]) < (factors[b], power[b])} for a in left}
    forced = named_terms(slopes, rule.keep if rule else ())
    se = np.sqrt(np.diag(cov))
    z, cov = coef / se, cov / np.outer(se, se)

    def statistic(at: list[int]) -> float:
        if len(at) == 1:
            return z[at[0]] ** 2 / cov[at[0], at[0]]
        return z[at] @ np.linalg.solve(cov[np.ix_(at, at)], z[at])

    while free := [t for t in left if t not in forced and not above[t] & left.keys()]:
        tests = {term: statistic(left[term]) for term in free}
        term = min(free, key=lambda t: rule.worth(tests[t], len(left[t])) if rule else tests[t])
        at = left.pop(term)
        pull = np.linalg.solve(cov[np.ix_(at, at)], cov[at]).T
        z, cov = z - pull @ z[at], cov - pull @ cov[at]
        yield Step(term, tests[term], len(at), z * se)


def formula_of(coding: Coding, terms: Collection[str]) -> str:
    """The right-hand side that has only these of a model's terms."""
    quoted = {alias: quote(name) for alias, name in coding.formula.columns.items()}
    texts = [":".join(factor.expr for factor in term.factors) for term in coding.spec.terms]
    kept = [text for text in texts if coding.formula.restore(text) in terms]
    return replace(coding.formula, columns=dict(quoted)).restore(" + ".join(kept)) or "1"


@result_class
class Selection(Result):
    """The result of a backward selection. `table` has the dropped terms, in order.

    Attributes
    ----------
    kept : list of str
        The terms that remain.
    formula : str
        Those terms joined by ``+``, ready for a refit.
    """

    kept: list[str]
    formula: str
    rule: Rule

    def reading(self) -> str:
        return f"Dropped {len(self.table)} terms; kept {listing(self.kept, most=20) or 'none'}."

    def _notes(self) -> list[str]:
        return [
            self.reading(),
            "A refit's limits ignore the selection, and are too narrow. Pass this result to "
            "validate as select=.",
        ]


@estimator
def backward(
    fit: Model,
    *,
    method: Literal["pooled", "individual"] = "pooled",
    alpha: float | None = None,
    keep: Names = None,
) -> Selection:
    """Drop a model's weakest terms, one at a time, without refitting (Lawless and Singhal).

    Parameters
    ----------
    fit : Model
    method : {"pooled", "individual"}
        When to stop. "pooled" stops before the Wald chi-squared of all the dropped terms together
        exceeds twice its degrees of freedom; "individual" judges the next term alone.
    alpha : float, optional
        Stop instead before that chi-squared is significant at this level.
    keep : list of str, optional
        Terms or predictors that are never dropped, such as the treatment.

    Returns
    -------
    Selection
        `.table` has a row per dropped term, in order: its Wald `statistic`, `df` and `p`, and the
        running totals `pooled statistic` and `pooled df`. `.kept` lists the other terms, and
        `.formula` joins them for a refit.

    See Also
    --------
    validate : to measure the overfitting that selection adds; pass this result as `select=`.
    approximate : to simplify a model without looking at the outcome.

    Notes
    -----
    Chapter 13-prognostic-models teaches it.

    References
    ----------
    Lawless JF, Singhal K. Biometrics 1978;34:318-327.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ hg + hx + sbp + dbp", family="binomial")
    >>> ek.prognosis.backward(fit).formula
    'hg + hx'
    """
    require_model(fit)
    rule, slopes = (
        Rule(method, alpha, tuple(as_list(keep)), fit._df_of(fit.coding.names)),
        slopes_of(fit),
    )
    names = fit._estimable([slope.name for slope in slopes])
    steps = rule.drops(slopes, fit.coef[names].to_numpy(), fit.cov.loc[names, names].to_numpy())
    table = pd.DataFrame(
        [[step.statistic, step.df] for step in steps],
        index=pd.Index([step.term for step in steps], name="dropped"),
        columns=["statistic", "df"],
        dtype=float,
    )
    table["p"] = wald_p(table["statistic"], table["df"], rule.residual_df)
    table[["pooled statistic", "pooled df"]] = table[["statistic", "df"]].cumsum()
    kept = [term for term in dict.fromkeys(s.term for s in slopes) if term not in table.index]
    return Selection(
        table=table,
        method="Backward selection",
        kept=kept,
        formula=formula_of(fit.coding, kept),
        rule=rule,
        n=fit.n,
        n_dropped=fit.n_dropped,
    )
