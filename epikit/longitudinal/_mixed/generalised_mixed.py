"""Logistic and Poisson mixed models, by maximum likelihood."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array, number
from epikit.core.estimator import estimator
from epikit.core.model import coefficients
from epikit.core.optimise import whitening
from epikit.core.result import result_class
from epikit.errors import ConvergenceError, DataError
from epikit.longitudinal._mixed.normal_likelihood import between_df
from epikit.longitudinal._mixed.quadrature import OUTCOMES, Clusters, MarginalLikelihood
from epikit.longitudinal._mixed.random_effects import MixedFit, mixed_design
from epikit.regression._glm.families import Family, GlmProblem
from epikit.regression._glm.glm import checked_offset, checked_outcome, mean_table

# By the number of random terms, since the work grows as nodes to that power.
_NODES = {1: 25, 2: 11, 3: 5, 4: 3}


@result_class
class GeneralisedMixedFit(MixedFit):
    """A logistic or Poisson mixed model. Its ratios compare subjects with equal random effects."""

    family: Family
    offset: str | None
    nodes: int

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The mean outcome of a subject whose random effects are 0: not the population's mean."""
        return mean_table(self, self.family, self.offset, new)

    def _mean_of_whom(self) -> list[str]:
        return ["for subjects whose random effects are 0"]


@estimator
def generalised_mixed(
    data: pd.DataFrame,
    formula: str,
    *,
    cluster: str,
    family: Literal["binomial", "poisson"],
    random: str = "1",
    correlated: bool = True,
    event_value: object = None,
    trials: str | None = None,
    person_time: str | None = None,
    offset: str | None = None,
    nodes: int | None = None,
    adaptive: bool = True,
    level: float = 0.95,
) -> GeneralisedMixedFit:
    """Fit a logistic or Poisson mixed model, link(mean of y) = X b + Z g.

    b holds the fixed effects, and g a subject's normally distributed random effects. The likelihood
    averages over g by numerical integration (Gauss-Hermite quadrature). Standard errors come from
    the observed information of all the parameters, variances included.

    Parameters
    ----------
    data, formula, cluster, random, correlated
        As in `linear_mixed`.
    family : {"binomial", "poisson"}
        With the logit and the log link.
    event_value, trials, person_time, offset : optional
        As in `ek.regression.glm`.
    nodes : int, optional
        The points of integration for each random term; 1 is the Laplace approximation. By default
        25, 11, 5 or 3, for one to four terms. The fit warns if more would change it.
    adaptive : bool
        Whether to centre the nodes on each subject's most likely effects, so that fewer suffice.
    level : float

    Returns
    -------
    GeneralisedMixedFit
        `.table` has a row per fixed coefficient, on the log odds or log rate scale. `.ratios` has
        the odds or rate ratios, which compare subjects with the same random effects. `.random_sd`
        has those effects' SDs, and `.random_effects` each subject's predicted values.

    See Also
    --------
    gee : for ratios averaged over the population.
    linear_mixed : when the outcome is a measurement.
    transition : to predict a yes/no outcome from the earlier ones.

    Notes
    -----
    Chapter 18-longitudinal teaches it.

    References
    ----------
    Liu Q, Pierce DA. A note on Gauss-Hermite quadrature. Biometrika 1994.

    Examples
    --------
    >>> import epikit as ek
    >>> visits = ek.datasets.load("respiratory_status_visits").query("visit > 0")
    >>> fit = ek.longitudinal.generalised_mixed(
    ...     visits, "good ~ arm", cluster="patient", family="binomial"
    ... )
    >>> fit.coef.round(2).tolist(), fit.random_sd.round(2).tolist()
    ([1.48, -1.94], [2.67])
    """
    model = Family.named(family)
    built, terms = mixed_design(
        data, formula, random, cluster, correlated, person_time, offset, trials=trials
    )
    rows, names, q = built.rows, built.names, len(terms.names)
    nodes = checked_nodes(_NODES.get(q, 1) if nodes is None else nodes, q, adaptive)
    y, sizes = checked_outcome(model, rows, built.outcome, trials, event_value)
    shift, observed = checked_offset(model, rows, y, offset, person_time)
    sizes, codes = sizes * observed, terms.clusters.codes
    used = sizes > 0
    start = GlmProblem(built.x[used], y[used], sizes[used], shift[used], model).solve(names)
    start.refuse_infinite(names)
    events = y * sizes
    mixed = terms.clusters.sum(events) * terms.clusters.sum(sizes - events) > 0
    if family == "binomial" and not mixed.any():
        raise DataError(
            f"The outcome never changes within a {cluster!r}, so the spread between clusters "
            "has no finite estimate. Use ek.longitudinal.gee."
        )
    rotation = whitening(built.x, names)
    x, order = built.x @ rotation, np.argsort(codes, kind="stable")
    between_df(x, codes)
    sorted_rows = [array[order] for array in (x, terms.z, events, sizes, shift, codes)]
    clusters = Clusters(*sorted_rows, OUTCOMES[family])  # type: ignore[call-arg, arg-type]
    likelihood = MarginalLikelihood(clusters, terms.cells, nodes, adaptive)
    best = likelihood.solve(np.r_[np.linalg.solve(rotation, start.x), 0.7 * np.equal(*terms.cells)])
    if best.drift.any() or np.abs(best.x[len(names) :]).max() > 30:
        raise ConvergenceError(
            "The likelihood has no clear peak: the random effects cannot be estimated from these "
            "data, or predict the outcome perfectly. Use fewer terms, or ek.longitudinal.gee."
        )
    likelihood.check_accuracy(best)

    p = len(names)
    factor = terms.checked_factor(best.x[p:])
    modes, _ = likelihood.modes(best.x)
    fixed = replace(best, x=best.x[:p], cov=best.cov[:p, :p], drift=best.drift[:p]).mapped(rotation)
    eta = built.x @ fixed.x + shift + (terms.z * (modes @ factor.T)[codes]).sum(axis=1)
    rule = f"{'adaptive' if adaptive else 'plain'} quadrature, {nodes} nodes"
    title = "Logistic" if family == "binomial" else "Poisson"
    return GeneralisedMixedFit(
        **coefficients(fixed, names, level),
        **terms.report(factor, modes, cluster),
        method=f"{title} mixed model, {'Laplace approximation' if nodes == 1 else rule}",
        loglik=best.loglik + _constant(events, sizes, family),
        coding=built.coding,
        _basis=terms.basis(built, family, y, sizes, offset=shift),
        ratio_name=model.ratio_name,
        family=model,
        offset=offset,
        nodes=nodes,
        fitted=pd.Series(model.link.mean(eta), rows.frame.index)[used],
        n_clusters=len(terms.clusters),
        n_parameters=len(best.x),
        n=int(used.sum()),
        n_dropped=rows.n_dropped,
    )


def checked_nodes(nodes: int, dimensions: int, adaptive: bool) -> int:
    """Refuse a rule that is too coarse to see the random effects, or too large to compute."""
    nodes = int(number("nodes", nodes, at_least=1 if adaptive else 2, at_most=300, whole=True))
    if nodes**dimensions > 50_000 or dimensions > 6:
        raise DataError(
            f"{nodes} nodes for each of {dimensions} random terms are too many. Use fewer."
        )
    return nodes


def _constant(events: Array, sizes: Array, family: str) -> float:
    constant = -special.gammaln(events + 1)
    if family == "binomial":
        constant += special.gammaln(sizes + 1) - special.gammaln(sizes - events + 1)
    return float(constant.sum())
