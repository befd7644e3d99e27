"""Conditional logistic regression, for matched case-control studies."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array
from epikit.core.columns import Names, as_list
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.intervals import critical_value
from epikit.core.model import Model, coefficients
from epikit.core.nesting import Basis, company
from epikit.core.optimise import Maximum, newton, profile_limit, whitening
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, listing
from epikit.regression._conditional.conditional_likelihood import ConditionalLikelihood, Sets


@result_class
class ConditionalLogisticFit(Model):
    """A fitted conditional logistic regression. It has no intercept, so it predicts no risks.

    Attributes
    ----------
    events : int
        The number of cases.
    n_sets, n_informative : int
        The number of sets, and of those that have both a case and a control.
    null_loglik : float
        The log-likelihood when every odds ratio is 1.
    """

    events: int
    n_sets: int
    n_informative: int
    null_loglik: float
    _sets: Sets

    @estimator
    def profile(self, *terms: str) -> Estimates:
        """Profile-likelihood limits of the log odds ratios, for the named ones or for all."""
        return self._profiled(terms, self._profile_limits, "Log odds ratio")

    def _profile_limits(self, name: str) -> list[float]:
        likelihood, held = ConditionalLikelihood(self._sets), self.coef.index == name
        rotation = whitening(self._sets.x[:, ~held], list(self.coef.index[~held]))
        free = np.eye(len(held))[:, ~held] @ rotation

        def rise(value: float) -> float:
            def objective(u: Array) -> tuple[float, Array, Array]:
                loglik, gradient, information = likelihood(value * held + free @ u)
                return loglik, free.T @ gradient, free.T @ information @ free

            return 2 * (self.loglik - newton(objective, np.zeros(len(rotation))).loglik)

        estimate, se = self.table.loc[name, ["estimate", "se"]]
        critical = critical_value(self.level) ** 2
        return [profile_limit(rise, estimate, side * se, critical) for side in (-1, 1)]

    def _notes(self) -> list[str]:
        sets = f"{self.events:,} cases; {self.n_sets:,} sets"
        if idle := self.n_sets - self.n_informative:
            sets += f", of which {idle:,} lack a case or a control and add nothing"
        return [*super()._notes(), sets]


@estimator
def conditional_logistic(
    data: pd.DataFrame,
    formula: str,
    *,
    strata: Names,
    event_value: object = None,
    count: str | None = None,
    level: float = 0.95,
) -> ConditionalLogisticFit:
    """Fit logit(risk) = the set's own intercept + terms, comparing people only within sets.

    Given how many cases a set has, its intercept drops out. The likelihood is the exact one, for
    any number of cases and controls in a set.

    Parameters
    ----------
    data : DataFrame
    formula : str
        Such as ``"case ~ smoker + bmi"``. Leave out what the sets were matched on exactly; its
        interaction with an exposure, such as ``smoker:age``, can be estimated.
    strata : str or list of str
        The matched set of each row.
    event_value : optional
        The outcome value that means a case, where it is not 1, True or yes.
    count : str, optional
        How many identical people in that set a row stands for.
    level : float

    Returns
    -------
    ConditionalLogisticFit
        `table` has a row for each log odds ratio, with its `se`, limits and `p`, and `ratios` has
        the odds ratios. `profile()` gives profile-likelihood limits; `wald_test` and
        `likelihood_ratio_test` test terms.

    See Also
    --------
    glm : for an unmatched study, or a few large strata whose own risks are of interest.
    ek.trials.pool_centres : for one yes/no exposure within strata.

    Notes
    -----
    Chapter 00a-two-by-two teaches it.

    References
    ----------
    Breslow NE, Day NE. Statistical Methods in Cancer Research, volume 1, chapter 7.

    Examples
    --------
    In six pairs only the case smoked, and in two only the control, so the odds ratio is 6 / 2.

    >>> import pandas as pd, epikit as ek
    >>> pairs = pd.DataFrame({"pair": sorted([*range(8)] * 2), "case": [1, 0] * 8})
    >>> pairs["smoker"] = [1, 0] * 6 + [0, 1] * 2
    >>> ek.regression.conditional_logistic(pairs, "case ~ smoker", strata="pair").reading()
    'Odds ratio: smoker 3.00 (0.61 to 14.86).'
    """
    if not as_list(strata):
        raise DataError("strata= must name the column of matched sets. Without sets, use glm.")
    built = design(data, formula, strata, intercept=False, count=count)
    rows, repeats = built.rows, built.rows.counts(count)
    used = repeats > 0
    case, repeats = rows.binary(built.outcome, event_value)[used], repeats[used]
    codes = np.unique(rows.groups(strata, most=None).codes[used], return_inverse=True)[1]
    cases, controls, lengths = repeats * case, repeats * ~case, np.bincount(codes)
    informative = (np.bincount(codes, cases) > 0) & (np.bincount(codes, controls) > 0)
    if not informative.any():
        raise DataError(
            f"No set of {listing(as_list(strata))} has both a case and a control in column "
            f"{built.outcome!r}, so there is nothing to compare."
        )
    order = np.argsort(codes, kind="stable")
    everyone = _centred(Sets(built.x[used][order], cases[order], controls[order], lengths))
    sets = everyone.take(informative)
    _refuse_matched_terms(sets.x, built.x, built.names)
    maximum = _solve(sets, built.names)

    x = np.empty_like(everyone.x)
    x[order] = everyone.x
    outcome, index = np.c_[case, repeats, company(codes, cases)], rows.frame.index[used]
    return ConditionalLogisticFit(
        **coefficients(maximum, built.names, level),
        method="Conditional logistic regression",
        loglik=float(maximum.loglik),
        null_loglik=_null_loglik(sets),
        coding=built.coding,
        ratio_name="odds ratio",
        events=int(cases.sum()),
        n_sets=len(lengths),
        n_informative=int(informative.sum()),
        n=int(repeats.sum()),
        n_dropped=rows.n_dropped,
        _sets=sets,
        _basis=Basis("conditional logistic", "", outcome, x, built.names, index),
    )


def _centred(sets: Sets) -> Sets:
    """Only differences within a set matter, and large values would cost them their digits."""
    means = sets.sum_of_terms(sets.people) / sets.sum(sets.people)[:, None]
    return replace(sets, x=sets.x - sets.each_row(means))


def _refuse_matched_terms(centred: Array, x: Array, names: list[str]) -> None:
    constant = np.abs(centred).max(axis=0) <= 1e-11 * np.abs(x).max(axis=0)
    if constant.any():
        raise DataError(
            f"The term {listing(np.array(names)[constant])} does not vary within any set that has "
            "a case and a control. The matching already allows for it: leave it out."
        )


def _solve(sets: Sets, names: list[str]) -> Maximum:
    rotation = whitening(sets.x, names)
    likelihood = ConditionalLikelihood(replace(sets, x=sets.x @ rotation))
    return newton(likelihood, np.zeros(len(names))).mapped(rotation)


def _null_loglik(sets: Sets) -> float:
    """Every choice of a set's cases is then as likely as any other."""
    cases, controls = sets.sum(sets.cases), sets.sum(sets.controls)
    return float(np.sum(np.log1p(cases + controls) + special.betaln(cases + 1, controls + 1)))
