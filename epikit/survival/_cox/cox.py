"""Cox's proportional-hazards regression."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, as_list
from epikit.core.estimator import estimator
from epikit.core.formula import INTERCEPT, design
from epikit.core.model import coefficients
from epikit.core.optimise import Maximum
from epikit.core.options import Closed, Ties
from epikit.core.robust import count_clusters, sandwich, warn_of_lone_units
from epikit.errors import ConvergenceError, DataError, warn
from epikit.survival._cox.fit import CoxFit
from epikit.survival._cox.partial_likelihood import CoxProblem, Evaluation
from epikit.survival.risksets import follow_up

FEW_EVENTS_A_TERM = 3


@estimator
def cox(
    data: pd.DataFrame,
    formula: str,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    strata: Names = None,
    ties: Ties = "efron",
    event_value: object = None,
    closed: Closed = "right",
    count: str | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    variance: Literal["model", "robust"] | None = None,
    level: float = 0.95,
) -> CoxFit:
    """Fit hazard(t) = baseline(t) x exp(b'x) by maximum partial likelihood.

    Each event contributes exp(b'x) over the sum of exp(b'x) among those then at risk in its
    stratum. For a term that changes over time, give a row per episode (see `split` and
    `merge_visits`).

    Parameters
    ----------
    data : DataFrame
    formula : str
        The predictors alone, such as ``"rcs(age, 4) + C(stage)"``.
    time, event, entry, event_value, closed, count
        As in `kaplan_meier`.
    strata : str or list of str, optional
        Each stratum has a baseline hazard of its own.
    ties : {"efron", "breslow"}
    weights : str, optional
        Sampling or inverse-probability weights. They are scaled to average 1.
    cluster : str, optional
        Rows that share a value may be correlated. Episodes of one person need it only with
        `weights` or repeated events.
    variance : {"model", "robust"}, optional
        Standard errors from the information matrix, or Lin and Wei's robust (sandwich) ones. By
        default "robust" with `weights` or `cluster`, and otherwise "model".
    level : float

    Returns
    -------
    CoxFit
        `.table` has a row per coefficient: the log hazard ratio, its `se`, limits and `p`.
        `.ratios` has the hazard ratios. `.at(times, new)` predicts survival, and
        `.proportional_hazards_test()` and `.residuals()` check the model.

    See Also
    --------
    split : to prepare the rows for an exposure that starts during follow-up.
    parametric : for a smooth baseline, or to predict beyond the end of follow-up.
    ek.prognosis.validate : to see how well the model would predict for new people.

    Notes
    -----
    Chapter 06-survival teaches it, and 13-prognostic-models uses it for prediction.

    References
    ----------
    Therneau TM, Grambsch PM. Modeling Survival Data, chapters 3, 4, 6, 7 and 10.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"t": [1, 1, 6, 6, 8, 9], "died": [1, 0, 1, 1, 0, 1]})
    >>> data["treated"] = [1, 1, 1, 0, 0, 0]
    >>> ek.survival.cox(data, "treated", time="t", event="died").coef.round(4).tolist()
    [1.6769]
    """
    independent = weights is None and cluster is None
    variance = variance or ("model" if independent else "robust")
    if variance == "model" and cluster is not None:
        warn("With variance='model', the standard errors take no account of cluster=.")
    columns = (time, event, entry, strata, cluster)
    built = design(
        data, formula, *columns, outcome=False, intercept=False, count=count, weights=weights
    )
    built.check_follow_up(time, episodes=entry is not None)
    rows = built.rows
    status = rows.binary(event, event_value)
    records = follow_up(rows, status, time=time, entry=entry, count=count, closed=closed)
    groups, sampling = rows.groups(strata, most=None), rows.weights(weights)
    used = sampling * records.count > 0
    if not status[used].any():
        raise DataError(f"Column {event!r} has no events, so there is nothing to model.")
    sampling /= np.average(sampling[used], weights=records.count[used])
    problem = CoxProblem(built.x, records, groups.codes, sampling, ties)
    problem = problem if used.all() else problem.take(used)
    try:
        maximum = problem.solve(built.names)
    except ConvergenceError:
        raise ConvergenceError(
            "The Cox model did not converge. Do the terms put the events in perfect order "
            "(a monotone likelihood), or is one value extreme? Simplify the model."
        ) from None
    events, size = int(records.count[status & used].sum()), len(built.names)
    if events < FEW_EVENTS_A_TERM * size:
        warn(
            f"With {events} events for {size} coefficient(s), estimates and limits are unreliable."
        )
    cov, clusters = maximum.cov, None
    if variance == "robust" and cluster is not None:
        clusters = rows.groups(cluster, most=None).codes[used]
        count_clusters(clusters)
        x = np.c_[np.ones(len(clusters)), problem.x]
        warn_of_lone_units(x, [INTERCEPT, *built.names], clusters, "cluster")
    if variance == "robust" and size:
        clustered = clusters is not None
        cov = robust_covariance(problem, maximum, built.names, clusters, clustered=clustered)
    return CoxFit(
        **coefficients(maximum, built.names, level, cov=cov),
        method=f"Cox regression, {ties.title()} ties"
        + (", robust standard errors" if variance == "robust" else ""),
        loglik=maximum.loglik if independent else np.nan,
        null_loglik=problem.with_terms(problem.x[:, :0]).loglik(np.zeros(0)),
        coding=built.coding,
        ratio_name="hazard ratio",
        events=events,
        problem=problem,
        index=rows.frame.index[used],
        strata=strata or None,
        strata_labels=groups.labels,
        model_cov=maximum.cov,
        _clusters=clusters,
        _strata_keys=rows.keys(strata).labels if len(as_list(strata)) > 1 else None,
        n=int(problem.records.count.sum()),
        n_dropped=rows.n_dropped,
    )


def robust_covariance(
    problem: CoxProblem, maximum: Maximum, names: list[str], units: Array | None, *, clustered: bool
) -> Array:
    """The sandwich, computed on uncorrelated columns to limit rounding error.

    Records of one unit are added up first. Unless `clustered`, a unit's copies are independent.
    """
    z, rotation = problem.whitened(names)
    state = Evaluation(problem, z, np.linalg.solve(rotation, maximum.x))
    scale = problem.pulls(clustered=clustered)
    bread = np.linalg.pinv(state.information(), hermitian=True)
    return rotation @ sandwich(bread, state.scores() * scale[:, None], units) @ rotation.T
