"""Entering predictors level by level, in an order that was fixed beforehand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array, number
from epikit.core.columns import Names, as_list, require_frame
from epikit.core.display import format_p
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import Design, design
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.names import quote
from epikit.core.optimise import Maximum
from epikit.core.options import Ties
from epikit.core.result import Result, result_class
from epikit.errors import ConvergenceError, DataError, listing, suggestion, warn
from epikit.regression._glm.families import Family, GlmProblem
from epikit.survival._cox.partial_likelihood import CoxProblem
from epikit.survival.risksets import follow_up

FEWEST_EVENTS = 5
Solver = Callable[[list[int]], Maximum]


@result_class
class Hierarchy(Result):
    """`table` has the coefficients of the terms that were `kept`, on the log scale.

    Attributes
    ----------
    formula : str
        The kept terms as a sum, for `ek.survival.cox` or `ek.regression.glm`.
    removed : DataFrame
        Every other term, in order of removal: the `level` that was being entered, and its Wald `p`.
    """

    kept: list[str]
    formula: str
    removed: pd.DataFrame
    ratio_name: str

    def _shown(self) -> pd.DataFrame:
        return exponentiate(self.table).rename(columns={"estimate": self.ratio_name})

    def _notes(self) -> list[str]:
        first = self.removed["p"].head(12)
        gone = [f"{term} ({format_p(p) or 'no test'})" for term, p in first.items()]
        more = " …" if len(first) < len(self.removed) else ""
        return [
            f"Removed, with their p-values: {', '.join(gone) or 'none'}{more}",
            "These limits ignore the selection, and are too narrow.",
        ]

    def reading(self) -> str:
        total = len(self.kept) + len(self.removed)
        return f"Kept {len(self.kept)} of {total} terms: {listing(self.kept, most=20) or 'none'}."


@dataclass
class _Selector:
    """The steps of a selection. A model is a list of terms, in order of entry."""

    solve: Solver
    columns: dict[str, list[int]]
    keep: list[str]
    alpha: float
    stage: int = 0
    removed: dict[str, tuple[int, float]] = field(default_factory=dict)
    fits: dict[tuple[str, ...], Maximum] = field(default_factory=dict)

    def fit(self, model: list[str]) -> Maximum:
        if tuple(model) not in self.fits:
            self.fits[tuple(model)] = self.solve([i for term in model for i in self.columns[term]])
        return self.fits[tuple(model)]

    def p_values(self, model: list[str]) -> dict[str, float]:
        """Each term's Wald p, or NaN where it has no finite estimate."""
        fit, found = self.fit(model), {}
        se = np.sqrt(np.abs(np.diag(fit.cov)))
        stop = len(se)  # an intercept, if there is one, comes first
        for term in reversed(model):
            at = slice(stop - len(self.columns[term]), stop)
            z, stop = fit.x[at] / se[at], at.start
            found[term] = np.nan
            if not fit.drift[at].any():
                statistic = z @ np.linalg.solve(fit.cov[at, at] / np.outer(se[at], se[at]), z)
                found[term] = special.chdtrc(len(z), statistic)
        return found

    def leave_out(self, term: str, reason: str) -> None:
        if term in self.keep:
            raise DataError(f"{term!r} cannot be kept. {reason}")
        warn(f"{term!r} is left out. {reason}")
        self.removed[term] = self.stage, np.nan

    def entered(self, model: list[str], terms: list[str]) -> list[str]:
        """The model with as many of `terms` as can be estimated."""
        if not terms:
            return model
        try:
            p = self.p_values(model + terms)
        except (DataError, ConvergenceError) as error:
            if len(terms) > 1:
                half = len(terms) // 2
                return self.entered(self.entered(model, terms[:half]), terms[half:])
            self.leave_out(terms[0], str(error).removesuffix(" Leave it out."))
            return model
        infinite = [term for term in terms if np.isnan(p[term])]
        if not infinite:
            return model + terms
        self.leave_out(infinite[-1], "It has no finite estimate: a group has no events, or all.")
        return self.entered(model, [term for term in terms if term != infinite[-1]])

    def pruned(self, model: list[str]) -> list[str]:
        while free := [term for term in model if term not in self.keep]:
            p = self.p_values(model)
            worst = max(reversed(free), key=p.__getitem__)
            if not p[worst] > self.alpha:
                break
            self.removed[worst] = self.stage, p[worst]
            model = [term for term in model if term != worst]
        return model

    def forward(self, model: list[str], terms: list[str]) -> list[str]:
        model = self.pruned(self.entered(model, [term for term in terms if term in self.keep]))
        waiting = [term for term in terms if term not in self.keep]
        while waiting := [term for term in waiting if term in self.entered(model, [term])]:
            p = {term: self.p_values([*model, term])[term] for term in waiting}
            best = min(waiting, key=p.__getitem__)
            if p[best] > self.alpha:
                self.removed |= {term: (self.stage, p[term]) for term in waiting}
                break
            waiting.remove(best)
            model = self.pruned([*model, best])
        return model


@estimator
def hierarchical_selection(
    data: pd.DataFrame,
    levels: Sequence[str | Sequence[str]],
    *,
    time: str | None = None,
    event: str | None = None,
    outcome: str | None = None,
    event_value: object = None,
    method: Literal["backward", "forward"] = "backward",
    screen: bool = False,
    keep: Names = None,
    alpha: float = 0.05,
    ties: Ties = "efron",
    level: float = 0.95,
) -> Hierarchy:
    """Add each level of terms in turn, and remove those, new or old, that are not significant.

    Terms leave one at a time, largest Wald p first, with a refit after each, and never return.
    Every fit uses the rows that are complete for all the terms. The model is Cox's for `time` and
    `event`, and logistic for `outcome`.

    Parameters
    ----------
    data : DataFrame
    levels : list
        Groups of candidates, most important first. Each is a term or a list of terms. A term is a
        column, or a main effect as a formula writes it, such as ``"C(stage)"`` or
        ``"rcs(age, 4)"``.
    time, event, outcome : str
    event_value : optional
    method : {"backward", "forward"}
        Enter a level's terms together, or one by one while the best of them is significant.
    screen : bool
        First fit each level by itself, and offer only its significant terms.
    keep : str or list of str, optional
        Terms that stay, once entered, whatever their p-values.
    alpha : float
        A term is removed when its p-value is above this.
    ties : {"efron", "breslow"}
    level : float

    Returns
    -------
    Hierarchy
        `.table` has a row per coefficient kept, with its log hazard or odds ratio, `se`, limits and
        `p`; printing shows the ratios. `.formula` joins the kept terms for a refit, and `.removed`
        lists the others.

    See Also
    --------
    cluster_scores : first, to turn many related items into a few candidates.
    backward : when the candidates have no order of importance.

    Notes
    -----
    Chapter 12-risk-appraisal teaches it.

    References
    ----------
    D'Agostino RB and others. Development of health risk appraisal functions in the presence of
    multiple indicators. Tutorials in Biostatistics, volume 1, Wiley 2004, section 4.1.

    Examples
    --------
    >>> import epikit as ek
    >>> people = ek.datasets.load("nhefs_quit_smoking")
    >>> levels = ["age", "female", ["asthma", "hay_fever"]]
    >>> followed = dict(time="months", event="died_by_1992")
    >>> ek.prognosis.hierarchical_selection(people, levels, **followed).formula
    'age + female'
    """
    if (outcome is None) == (time is None) or (time is None) != (event is None):
        raise DataError("Give either outcome= (yes or no), or both time= and event=.")
    require_frame(data)
    tiers = [as_list(tier) for tier in as_list(levels)]  # type: ignore[arg-type]
    terms = [term for tier in tiers for term in tier]
    if not terms or not all(isinstance(term, str) for term in terms):
        raise DataError("levels must list terms, such as ['age', ['cough', 'wheeze']].")
    if twice := [term for i, term in enumerate(terms) if term in terms[:i]]:
        raise DataError(f"levels has {listing(twice)} twice.")
    for term in set(as_list(keep)) - set(terms):
        raise DataError(f"keep={term!r} is not among the levels. {suggestion(term, terms)}")
    written = {term: quote(term) if term in data.columns else term for term in terms}
    built = design(
        data, " + ".join(written.values()), time, event, outcome, outcome=False, intercept=False
    )
    built.check_follow_up(time)
    if time is None:
        no_effect("ties", where="on a yes-or-no outcome")
    if len(built.coding.terms) != len(terms) or any(t.degree > 1 for t in built.coding.spec.terms):
        raise DataError(
            "Each entry of levels must be one main effect, and none may repeat another."
        )
    selector = _Selector(
        _solver(built, time, str(event or outcome), event_value, ties),
        dict(zip(terms, built.coding.terms.values(), strict=True)),
        as_list(keep),
        number("alpha", alpha, above=0, at_most=1),
    )
    model: list[str] = []
    for selector.stage, tier in enumerate(tiers, start=1):
        offered = selector.pruned(selector.entered([], tier)) if screen else tier
        if method == "forward":
            model = selector.forward(model, offered)
        else:
            model = selector.pruned(selector.entered(model, offered))
    fit, names = selector.fit(model), [built.names[i] for t in model for i in selector.columns[t]]
    slopes = slice(len(fit.x) - len(names), None)
    table = wald_table(fit.x[slopes], np.sqrt(np.diag(fit.cov))[slopes], names, level)
    removed = pd.DataFrame(list(selector.removed.values()), list(selector.removed), ["level", "p"])
    return Hierarchy(
        table=table.rename_axis("term"),
        kept=model,
        formula=" + ".join(written[term] for term in model) or "1",
        removed=removed.rename_axis("term"),
        ratio_name="odds ratio" if time is None else "hazard ratio",
        method=f"Hierarchical selection in a {'logistic' if time is None else 'Cox'} model",
        n=built.rows.n,
        n_dropped=built.rows.n_dropped,
        level=level,
    )


def _solver(built: Design, time: str | None, event: str, event_value: object, ties: str) -> Solver:
    """A function that fits any columns of the design."""
    happened, ones = built.rows.binary(event, event_value), np.ones(built.rows.n)
    events = happened.sum() if time is not None else min(happened.sum(), (~happened).sum())
    if events < FEWEST_EVENTS:
        raise DataError(f"Too few events to select terms: {events} in the rarer kind of {event!r}.")
    if events < 2 * len(built.names):
        warn("With under two events for each candidate coefficient, the choice is largely luck.")

    def parts(at: list[int]) -> tuple[Array, list[str]]:
        return built.x[:, at], [built.names[i] for i in at]

    if time is None:

        def logistic(at: list[int]) -> Maximum:
            x, names = parts(at)
            family = Family("binomial", "logit")
            problem = GlmProblem(np.column_stack([ones, x]), 1.0 * happened, ones, 0 * ones, family)
            return problem.solve(["Intercept", *names])

        return logistic
    records = follow_up(built.rows, happened, time=time)
    whole = CoxProblem(built.x, records, np.zeros(built.rows.n, dtype=np.intp), ones, ties)

    def proportional_hazards(at: list[int]) -> Maximum:
        x, names = parts(at)
        return whole.with_terms(x).solve(names)

    return proportional_hazards
