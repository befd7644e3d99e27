"""Prevalence and regression from a sample with weights, strata and clusters."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse, special

from epikit.core.checks import Array, by_label, numbers
from epikit.core.columns import Groups, Names, Rows, as_list, complete_rows
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.intervals import critical_value
from epikit.core.model import coefficients
from epikit.core.options import FamilyName, LinkName
from epikit.core.result import Estimates, result_class
from epikit.core.robust import warn_of_lone_units
from epikit.errors import DataError, listing, warn
from epikit.longitudinal._gee.gee import MarginalFit
from epikit.regression._glm.families import Family, GlmProblem
from epikit.regression._glm.glm import checked_offset, checked_outcome


@dataclass(frozen=True)
class Sampling:
    """The primary sampling unit of each row used, and the stratum of every unit in the design."""

    unit: Array
    strata: Groups
    note: str

    @classmethod
    def of(cls, data: pd.DataFrame, rows: Rows, cluster: Any, strata: Names) -> "Sampling":
        # A unit with no usable row was still sampled, and counts with a total of zero.
        whole = complete_rows(data, cluster, strata)
        layers = whole.groups(strata, most=None)
        ids = np.arange(whole.n) if cluster is None else whole.groups(cluster, most=None).codes
        unit, keys = pd.factorize(ids * len(layers) + layers.codes)
        homes = Groups(keys % len(layers), layers.labels)
        lonely = np.flatnonzero(np.bincount(homes.codes) < 2)
        if lonely.size and len(layers) == 1:
            raise DataError("A standard error needs at least two sampling units.")
        if lonely.size:
            raise DataError(
                f"Stratum {listing(layers.labels[i] for i in lonely)} has only one sampling unit, "
                "so its variance cannot be estimated. Merge it with a similar stratum."
            )
        note = f"{len(keys):,} sampling units"
        if len(layers) > 1:
            note += f" in {len(layers):,} strata"
        if len(keys) > ids.max() + 1:
            note += f"; a {cluster!r} that recurs in another stratum counts as another unit"
        return cls(unit[rows.kept[whole.kept]], homes, note)

    @property
    def size(self) -> int:
        return len(self.strata.codes)

    @property
    def df(self) -> int:
        return self.size - len(self.strata)

    def df_of(self, groups: Groups, used: Array) -> Array:
        """For each group, the units in which it has a `used` row, minus their strata."""
        unit, codes = self.unit[used].astype(np.int64), groups.codes[used]
        units, strata = (
            np.bincount(np.unique(place * len(groups) + codes) % len(groups), None, len(groups))
            for place in (unit, self.strata.codes[unit])
        )
        return units - strata

    def deviations(self, values: Array) -> Array:
        """Unit totals, centred in their stratum and scaled so that squares add to a variance."""
        totals = np.bincount(self.unit, values, self.size)
        sizes, home = np.bincount(self.strata.codes), self.strata.codes
        centred = totals - (self.strata.sum(totals) / sizes)[home]
        return centred * np.sqrt(sizes / (sizes - 1))[home]

    def variances(self, values: Array, groups: Groups) -> Array:
        """The variance of the total of `values` in each group, with no units-by-groups array."""
        cells = sparse.coo_array((values, (self.unit, groups.codes)), (self.size, len(groups)))
        cells.sum_duplicates()
        sizes, home = np.bincount(self.strata.codes), self.strata.codes[cells.row]
        sums = sparse.coo_array((cells.data, (home, cells.col)), (len(sizes), len(groups)))
        sums.sum_duplicates()
        squares = np.bincount(cells.col, cells.data**2 * (sizes / (sizes - 1))[home], len(groups))
        centres = np.bincount(sums.col, sums.data**2 / (sizes - 1)[sums.row], len(groups))
        return np.where(squares - centres > 1e-12 * squares, squares - centres, 0)


@result_class
class Prevalence(Estimates):
    """Weighted shares, indexed by the `by` columns.

    In `table`, `log_odds` is the logit of a share, and `df` the degrees of freedom of its limits.
    """

    sampling: str

    def _shown(self) -> pd.DataFrame:
        return self.table.drop(columns=["log_odds", "df"], errors="ignore")

    def _notes(self) -> list[str]:
        return [self.sampling]


@result_class
class SurveyFit(MarginalFit):
    """A marginal model whose standard errors follow the sample's design."""

    sampling: str

    def _notes(self) -> list[str]:
        return [*super()._notes(), self.sampling]


@estimator
def prevalence(
    data: pd.DataFrame,
    *,
    outcome: str,
    by: Names = None,
    weights: str | None = None,
    cluster: str | None = None,
    strata: Names = None,
    event_value: object = None,
    level: float = 0.95,
) -> Prevalence:
    """The weighted share with an outcome, p = sum w y / sum w, with limits for a survey's design.

    The standard error is by Taylor linearisation. Each row's w (y - p) / sum w is totalled by
    sampling unit. A stratum of n units adds n/(n - 1) times the sum of its totals' squared
    deviations from their mean to the variance. Limits are symmetric on the logit scale, and use
    Student's t with sampling units minus strata as degrees of freedom.

    Parameters
    ----------
    data : DataFrame
    outcome : str
    by : str or list of str, optional
        Subgroups. Use this rather than a subset of the rows, so that every sampling unit counts in
        each group's variance.
    weights : str, optional
    cluster : str, optional
        The primary sampling unit, such as the school or the subject. By default, the row. The same
        label in two strata counts as two units.
    strata : str or list of str, optional
    event_value : optional
    level : float

    Returns
    -------
    Prevalence
        `.table` has a row per group: its number of rows `n`, the share (`estimate`, 0 to 1), its
        `se` and limits, its `log_odds`, and the limits' degrees of freedom `df`.

    See Also
    --------
    survey_regression : to compare groups, or adjust for other variables.
    attrition_weights : for `weights` that allow for missed waves.

    Notes
    -----
    Chapter 08-smoking-cohort teaches it.

    References
    ----------
    Korn EL, Graubard BI. Analysis of Health Surveys, chapters 2 and 3.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> sample = pd.DataFrame({"smokes": [1, 0, 0, 1], "weight": [1, 3, 3, 1]})
    >>> ek.longitudinal.prevalence(sample, outcome="smokes", weights="weight").estimate
    0.25
    """
    rows = complete_rows(data, outcome, by, weights, cluster, strata)
    sampling = Sampling.of(data, rows, cluster, strata)
    y, w, groups = rows.binary(outcome, event_value), rows.weights(weights), rows.groups(by)
    totals, sizes = groups.sum(w), groups.sum(w > 0)
    if not totals.all():
        empty = listing(groups.labels[i] for i in np.flatnonzero(totals == 0))
        raise DataError(f"Every weight is zero in group {empty}. Leave those rows out.")
    share = groups.sum(w * y) / totals
    pulls = w * (y - share[groups.codes]) / totals[groups.codes]
    se = np.sqrt(sampling.variances(pulls, groups))
    df = sampling.df_of(groups, w > 0)
    varies = (se > 1e-12) & (share > 0) & (share < 1)
    reasons = {
        "its outcome does not vary between sampling units": ~varies,
        "no stratum has two sampling units with its members": varies & (df < 1),
    }
    for reason, lacking in reasons.items():
        if lacking.any():
            names = listing(groups.labels[i] for i in np.flatnonzero(lacking))
            warn(f"Group {names} has no limits: {reason}.")
    log_odds = special.logit(share)
    margin = critical_value(level, np.where(varies & (df > 0), df, np.nan)) * se
    margin /= np.where(varies, share * (1 - share), 1)
    columns = {"n": sizes.astype(int), "estimate": share, "se": se}
    limits = {"lower": special.expit(log_odds - margin), "upper": special.expit(log_odds + margin)}
    index = pd.Index(groups.labels, name="group" if by is None else as_list(by)[0])
    if len(as_list(by)) > 1:
        firsts = np.unique(groups.codes, return_index=True)[1]
        index = pd.MultiIndex.from_frame(rows.frame[as_list(by)].iloc[firsts])
    return Prevalence(
        table=pd.DataFrame({**columns, **limits, "log_odds": log_odds, "df": df}, index=index),
        method="Prevalence" if weights is None else "Weighted prevalence",
        quantity="Prevalence",
        sampling=sampling.note,
        n=int(sizes.sum()),
        n_dropped=rows.n_dropped,
        level=level,
    )


@estimator
def survey_regression(
    data: pd.DataFrame,
    formula: str,
    *,
    family: FamilyName,
    weights: str | None = None,
    cluster: str | None = None,
    strata: Names = None,
    subgroup: str | None = None,
    link: LinkName | None = None,
    event_value: object = None,
    person_time: str | None = None,
    offset: str | None = None,
    level: float = 0.95,
) -> SurveyFit:
    """Fit a generalised linear model to a survey, allowing for its weights, strata and clusters.

    The coefficients solve the weighted score equations, which for a logistic model are
    ``sum w x (y - p) = 0``. The sandwich standard errors come from the variation between sampling
    units within strata, as in `prevalence`, and so do the degrees of freedom for t.

    Parameters
    ----------
    data : DataFrame
    formula : str
    family : {"binomial", "poisson", "gaussian"}
    weights, cluster, strata : optional
        As in `prevalence`. In a panel, multiply the sampling weight by the attrition weight.
    subgroup : str, optional
        A yes/no column. Only the yes rows are fitted, but every sampling unit counts in the
        variance.
    link, event_value, person_time, offset : optional
        As in `ek.regression.glm`.
    level : float

    Returns
    -------
    SurveyFit
        `.table` has a row per coefficient, on the link scale (log odds ratios for a logit link),
        and `.ratios` exponentiates it for a logit or log link. `.predict(new)` gives the mean
        outcome with limits, and `.t_df` is the limits' degrees of freedom.

    See Also
    --------
    prevalence : for the share in each group, with no model.
    gee : to model the correlation between a subject's waves.
    risk_ratio_from_odds : to turn an odds ratio into a risk ratio.

    Notes
    -----
    Chapter 08-smoking-cohort teaches it.

    References
    ----------
    Binder DA. International Statistical Review 1983;51:279-292.

    Examples
    --------
    >>> import epikit as ek
    >>> nhanes = ek.datasets.load("nhanes_cholesterol_survey")
    >>> plan = {"weights": "weight", "cluster": "psu", "strata": "stratum"}
    >>> formula = "high_cholesterol ~ female"
    >>> ek.longitudinal.survey_regression(nhanes, formula, family="binomial", **plan).t_df
    16
    """
    model, chosen, outside = Family.named(family, link), data, 0
    if subgroup is not None:
        known = complete_rows(data, subgroup)
        inside = known.kept.copy()
        inside[known.kept] = known.binary(subgroup, option="")
        chosen, outside = data[inside], known.n_dropped
    built = design(chosen, formula, cluster, strata, person_time, offset, weights=weights)
    rows = built.rows
    kept = rows.kept
    if subgroup is not None:
        kept = inside.copy()
        kept[inside] = rows.kept
    sampling = Sampling.of(data, Rows(rows.frame, kept), cluster, strata)
    y, _ = checked_outcome(model, rows, built.outcome, None, event_value)
    shift, observed = checked_offset(model, rows, y, offset, person_time)
    w = rows.weights(weights)
    used = observed & (w > 0)
    problem = GlmProblem(built.x[used], y[used], w[used] / w[used].mean(), shift[used], model)
    maximum = problem.solve(built.names)
    sampling = replace(sampling, unit=sampling.unit[used])
    everyone = np.ones(len(sampling.unit), dtype=bool)
    [df] = sampling.df_of(Groups(np.zeros_like(sampling.unit), ["all"]), everyone).tolist()
    if sampling.df < len(built.names) - 1 or df < 1:
        raise DataError(
            f"The design has too few sampling units for {len(built.names)} coefficients. "
            "Simplify the model."
        )
    warn_of_lone_units(problem.x, built.names, sampling.unit, "sampling unit")
    with np.errstate(over="ignore"):
        influence = problem.scores(maximum.x) @ maximum.cov
        fitted = model.link.mean(problem.x @ maximum.x + problem.offset)
    spread = np.array([sampling.deviations(column) for column in influence.T])
    return SurveyFit(
        **coefficients(maximum, built.names, level, cov=spread @ spread.T, df=df),
        method=f"Survey regression ({family}, {model.link_name} link)",
        loglik=np.nan,
        coding=built.coding,
        ratio_name=model.ratio_name_for(y, timed=bool(person_time or offset)),
        family=model,
        offset=offset,
        fitted=pd.Series(fitted, index=rows.frame.index[used]),
        n_clusters=sampling.size,
        sampling=sampling.note,
        n=int(used.sum()),
        n_dropped=rows.n_dropped + outside,
    )


@estimator
def risk_ratio_from_odds(odds_ratio: ArrayLike, baseline_risk: ArrayLike) -> Any:
    """The risk ratio OR / (1 - p + p x OR) that an odds ratio implies at a baseline risk p.

    Returns
    -------
    float or ndarray
        The risk in the exposed divided by `baseline_risk`, the risk in the unexposed. It is a float
        if both arguments are single numbers, and otherwise an array.

    See Also
    --------
    prevalence : to estimate the baseline risk.
    gee : to estimate a risk ratio directly, with ``link="log"``.

    Notes
    -----
    Chapter 08-smoking-cohort teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.longitudinal.risk_ratio_from_odds(3, 0.5)
    1.5
    """
    odds_ratio, baseline_risk = by_label(odds_ratio=odds_ratio, baseline_risk=baseline_risk)
    odds = numbers("odds_ratio", odds_ratio, at_least=0)
    risk = numbers("baseline_risk", baseline_risk, at_least=0, below=1)
    if odds.shape != risk.shape and 1 not in (odds.size, risk.size):
        raise DataError("odds_ratio and baseline_risk must be equally long, or single numbers.")
    ratio = odds / (1 - risk + risk * odds)
    return ratio if np.ndim(odds_ratio) or np.ndim(baseline_risk) else float(ratio[0])
