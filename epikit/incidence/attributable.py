"""The population attributable fraction: in a cohort over time, and by the classical formulas."""

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from epikit import charts
from epikit.core.checks import Array, by_label, number, numbers
from epikit.core.columns import Groups, Names, complete_rows
from epikit.core.display import format_interval
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import critical_value, probability_limits, two_sided_p, wald_table
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, listing, warn
from epikit.incidence.changes import Change, apply_change, check_support
from epikit.incidence.hazards import CohortHazards

_BLOCK = 50_000  # people in one pass, which bounds the memory


@result_class
class AttributableFraction(Estimates):
    """`table` has the fraction in each span of time (`start`, `horizon`], and the two risks.

    `risk` is the mean risk as observed, and `changed_risk` that after the change. `se` is the
    standard error of the fraction; `se_log` is that of log(1 - fraction), from which the limits and
    `p` come.

    Attributes
    ----------
    risks : DataFrame
        The observed risk, the changed risk and the first minus the second, with limits.
    cov : ndarray
        The covariance of the fractions, in the order of the table's rows. Between two horizons of
        one group, it leaves out the sampling of people.
    """

    risks: pd.DataFrame
    cov: Array
    level: float = 0.95

    def differences(self) -> Estimates:
        """Each group's fraction minus each later group's, allowing for their sharing one model."""
        table = self.table
        if "group" not in table or table["group"].nunique() < 2:
            raise DataError("Differences need two or more groups. Name them with by=.")
        spans = table.groupby("horizon").indices.values()
        first, second = np.array([pair for rows in spans for pair in combinations(rows, 2)]).T
        spread = self.cov[first, first] + self.cov[second, second] - 2 * self.cov[first, second]
        estimate, groups = table["estimate"].to_numpy(), table["group"].to_numpy()
        names = [f"{groups[a]} minus {groups[b]}" for a, b in zip(first, second, strict=True)]
        found = wald_table(
            estimate[first] - estimate[second], np.sqrt(spread.clip(0)), names, self.level
        )
        found.insert(0, "horizon", table["horizon"].to_numpy()[first])
        found.insert(5, "z", found["estimate"] / found["se"])
        return Estimates(
            table=found,
            method="Differences between attributable fractions",
            quantity="Difference in attributable fraction",
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
        )

    def _shown(self) -> pd.DataFrame:
        return self.table.drop(
            columns=["se_log", *(["start"] if not self.table["start"].any() else [])]
        )

    def reading(self) -> str:
        last = self.table[self.table["horizon"] == self.table["horizon"].max()]
        parts = [
            (f"{row.group}: " if "group" in last else "")
            + f"{format_interval(row.estimate, row.lower, row.upper, '.1%')}, as the risk goes "
            f"from {row.risk:.1%} to {row.changed_risk:.1%}"
            for row in last.head(4).itertuples()
        ]
        start, end = last[["start", "horizon"]].iloc[0]
        return f"{self.quantity} from time {start:g} to {end:g}: {'; '.join(parts)}."

    def figure(self) -> charts.Figure:
        table, axis = self.table, charts.Axis("estimate", self.quantity, format="%")
        series = "group" if "group" in table else None
        if table["horizon"].nunique() > 3 and not table["start"].any():
            x = charts.Axis("horizon", "Horizon")
            return charts.lines(table, x, axis, series=series, band=("lower", "upper"))
        spans = [f"{row.start:g} to {row.horizon:g}" for row in table.itertuples()]
        shown = table.assign(span=spans)
        return charts.forest(shown, axis, label="span", series=series, reference=0)


@estimator
def attributable_fraction(
    data: pd.DataFrame,
    hazards: CohortHazards,
    *,
    change: Change,
    horizon: ArrayLike,
    by: Names = None,
    share: float = 1,
    cumulative: bool = True,
    count: str | None = None,
    variance: Literal["total", "fixed"] = "total",
    level: float = 0.95,
) -> AttributableFraction:
    """The share of events by `horizon` that would not occur after a change of exposure.

    It is 1 - (mean risk after the change) / (mean risk as observed), over the people in `data`. The
    change acts on the hazard of the competing event too. Limits come from the delta method for
    log(1 - fraction).

    Parameters
    ----------
    data : DataFrame
        The people to average over: the cohort that was fitted, or another population with the
        same predictors and strata. No follow-up is needed.
    hazards : CohortHazards
        From `cohort_hazards`.
    change : dict or function
        For each column, a value for everyone (``{"smoke": 1}``), a dict from old values to new
        (``{"smoke": {3: 1, 4: 1}}``) or a function of the table
        (``{"bmi": lambda d: d.bmi.clip(upper=25)}``). Or a function that returns the changed table.
    horizon : number or list of numbers
        The time since entry up to which events are counted.
    by : str or list of str, optional
        Subgroups, defined before the change. See `AttributableFraction.differences`.
    share : float
        The share of people, chosen at random, who make the change.
    cumulative : bool
        If False, each row is for the events between the previous horizon and its own.
    count : str, optional
        How many people each row stands for.
    variance : {"total", "fixed"}
        "fixed", as in the reference below, has only the error of the model's coefficients. "total"
        also takes the people in `data` as a sample, so that the exposure's prevalence is uncertain
        too, as it would be in a bootstrap.
    level : float

    Returns
    -------
    AttributableFraction
        A row for each group and horizon: the fraction (0.2 is 20%) as `estimate`, with limits and
        `p`, and the mean `risk` and `changed_risk`. `risks` puts limits on those two and on their
        difference, and `differences()` compares the groups.

    See Also
    --------
    cohort_hazards : to fit the model first.
    levin_fraction : when you have only a prevalence and a risk ratio.

    Notes
    -----
    Chapter 10-attributable-fraction teaches it.

    References
    ----------
    Laaksonen MA, Virtala E, Knekt P, Oja H, Härkänen T. SAS macros for calculation of population
    attributable fraction in a cohort study design. Journal of Statistical Software 2011;43(7).

    Examples
    --------
    >>> import epikit as ek
    >>> people = ek.datasets.load("olmsted_diabetes")
    >>> hazards = ek.incidence.cohort_hazards(
    ...     people, "age + bmi", time="diabetes_years", event="diabetes", breaks=[5, 10, 20],
    ...     competing="death", competing_time="death_years",
    ... )
    >>> capped = {"bmi": lambda d: d.bmi.clip(upper=30)}
    >>> paf = ek.incidence.attributable_fraction(people, hazards, change=capped, horizon=10)
    >>> round(paf.estimate, 2)
    0.21
    """
    _check_fit(hazards)
    share, ends = number("share", share, above=0, at_most=1), hazards.checked_horizons(horizon)
    coding = hazards.event.coding
    count = next(iter(coding.counts_in(data)), None) if count is None else count
    rows = complete_rows(data, coding.columns, hazards.strata, by, count)
    people, weights, groups = data[rows.kept], rows.counts(count), rows.groups(by, most=100)
    if (sizes := groups.sum(weights)).min() == 0:
        raise DataError(f"The group {groups.labels[sizes.argmin()]!r} has a count of zero.")
    changed = apply_change(people, change, hazards)
    designs = [coding.matrix(people), coding.matrix(changed, gaps=False)]
    for table in (people, changed):
        check_support(table, hazards)
    if np.array_equal(designs[0], designs[1]):
        warn("The change alters nobody's predictors, so the fraction is 0.")

    if len(ends) == 1:
        no_effect("cumulative", where="with one horizon")
    starts = np.zeros(len(ends)) if cumulative else np.r_[0, ends[:-1]]
    population = _Population(hazards, designs, hazards.stratum_codes(rows), weights, groups, share)
    spans = [population.average(a, b) for a, b in zip(starts, ends, strict=True)]
    # Rows run through the spans within each group; the next axis is observed, then changed.
    means, gradients, sampling = (
        np.stack(part, axis=1).reshape(-1, *part[0].shape[1:]) for part in zip(*spans, strict=True)
    )
    if not (means > 0).all():
        raise DataError("The predicted risk is 0, so it has no attributable fraction.")
    cov = linalg.block_diag(*(model.cov.to_numpy() for model in hazards.models.values()))

    def covariance(slopes: Array) -> Array:
        """Of slopes[:, 0] x observed risk + slopes[:, 1] x changed risk, between the rows."""
        combined = np.einsum("rk,rkp->rp", slopes, gradients)
        own = np.einsum("rk,rkl,rl->r", slopes, sampling, slopes)
        return combined @ cov @ combined.T + (np.diag(own) if variance == "total" else 0)

    keys = pd.DataFrame({"start": starts, "horizon": ends}).iloc[[*range(len(ends))] * len(groups)]
    keys = keys.reset_index(drop=True)
    if by is not None:
        keys.insert(0, "group", [label for label in groups.labels for _ in ends])
    ratio, log_cov = means[:, 1] / means[:, 0], covariance([-1, 1] / means)
    risks = {
        name: _risk_table(name, keys, means @ w, covariance(np.tile(w, (len(keys), 1))), level)
        for name, w in (("observed", [1, 0]), ("changed", [0, 1]), ("difference", [1, -1]))
    }
    outcome, *others = hazards.models
    return AttributableFraction(
        table=keys.assign(
            **_fraction_columns(ratio, log_cov, level), risk=means[:, 0], changed_risk=means[:, 1]
        ),
        risks=pd.concat(risks, names=["risk"]).reset_index(level=0).reset_index(drop=True),
        cov=log_cov * np.outer(ratio, ratio),
        quantity="Attributable fraction",
        method=f"Attributable fraction of {outcome}" + "".join(f", {o} competing" for o in others),
        n=int(weights.sum()),
        n_dropped=rows.n_dropped,
        level=level,
    )


def _check_fit(hazards: object) -> None:
    if not isinstance(hazards, CohortHazards):
        raise DataError("The second argument must be a fit from ek.incidence.cohort_hazards.")
    infinite = hazards.table.index[np.isinf(hazards.table["estimate"])]
    if len(infinite):
        raise DataError(
            f"No finite hazard ratio exists for {listing(infinite)}, so the fraction has no valid "
            "limits. Merge levels or drop the term."
        )


def _fraction_columns(ratio: Array, log_cov: Array, level: float) -> dict[str, Array]:
    se = np.sqrt(np.diag(log_cov).clip(0))
    margin = critical_value(level) * se
    with np.errstate(over="ignore"):
        return {
            "estimate": 1 - ratio,
            "se": ratio * se,
            "lower": 1 - ratio * np.exp(margin),
            "upper": 1 - ratio * np.exp(-margin),
            "p": two_sided_p(np.log(ratio) / np.where(se > 0, se, np.inf)),
            "se_log": se,
        }


def _risk_table(
    name: str, keys: pd.DataFrame, estimate: Array, cov: Array, level: float
) -> pd.DataFrame:
    se = np.sqrt(np.diag(cov).clip(0))
    margin = critical_value(level) * se
    lower, upper = estimate - margin, estimate + margin
    if name != "difference":
        lower, upper = probability_limits(estimate, se, level)
    return keys.assign(estimate=estimate, se=se, lower=lower, upper=upper)


@dataclass(frozen=True)
class _Population:
    """The people to average over, with their design matrices before and after the change."""

    hazards: CohortHazards
    designs: list[Array]
    strata: Array
    weights: Array
    groups: Groups
    share: float

    def average(self, start: float, end: float) -> tuple[Array, Array, Array]:
        """By group: the two mean risks, their gradients, and their covariance from sampling."""
        sizes = self.groups.sum(self.weights)
        portion = self.weights / sizes[self.groups.codes]
        blocks = [slice(i, i + _BLOCK) for i in range(0, len(portion), _BLOCK)]
        risks, gradients = [], []
        for x in self.designs:
            parts = [self._block(x[at], at, portion[at], start, end) for at in blocks]
            risks.append(np.concatenate([risk for risk, _ in parts]))
            gradients.append(np.sum([gradient for _, gradient in parts], axis=0))
        for pair in (risks, gradients):
            pair[1] = pair[0] + self.share * (pair[1] - pair[0]) if self.share < 1 else pair[1]
        means = [self.groups.sum(portion * risk) for risk in risks]
        apart = [risk - mean[self.groups.codes] for risk, mean in zip(risks, means, strict=True)]
        sampling = [[self.groups.sum(portion * a * b) / sizes for a in apart] for b in apart]
        return np.transpose(means), np.stack(gradients, axis=1), np.transpose(sampling)

    def _block(
        self, x: Array, at: slice, portion: Array, start: float, end: float
    ) -> tuple[Array, Array]:
        """Some people's risks, and their part of each group's gradient in all the coefficients."""
        strata, groups, size = self.strata[at], self.groups.codes[at], len(self.groups)
        log_hazards = self.hazards.log_hazards(x, strata)
        risk, slopes = self.hazards.risk(log_hazards, end)
        if start > 0:
            before, earlier = self.hazards.risk(log_hazards, start)
            risk, slopes = risk - before, [a - b for a, b in zip(slopes, earlier, strict=True)]

        def totals(codes: Array, cells: int, values: Array) -> Array:
            rows = np.arange(len(codes) + 1)
            return sparse.csc_array((portion, codes, rows), shape=(cells, len(codes))) @ values

        count = len(self.hazards.stratum_labels)
        parts = []
        for slope in slopes:
            parts.append(totals(groups * count + strata, size * count, slope).reshape(size, -1))
            parts.append(totals(groups, size, x * slope.sum(axis=1, keepdims=True)))
        return risk, np.hstack(parts)


@estimator
def levin_fraction(prevalence: ArrayLike, ratio: ArrayLike) -> float:
    """Levin's attributable fraction, p (RR - 1) / (1 + p (RR - 1)). It needs an unconfounded RR.

    Parameters
    ----------
    prevalence, ratio : number or list of numbers
        The share of the population at each level of exposure, and its risk ratio. The unexposed
        need not be listed.

    Returns
    -------
    float
        The share of all cases that is due to the exposure; negative if the exposure protects.

    See Also
    --------
    miettinen_fraction : when the risk ratio is adjusted for confounders.
    attributable_fraction : for a cohort's records, with limits and competing deaths.

    Notes
    -----
    Chapter 10-attributable-fraction teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.incidence.levin_fraction(0.25, 5)
    0.5
    """
    shares, ratios = _levels("prevalence", prevalence, ratio)
    excess = shares @ (ratios - 1)
    return float(excess / (1 + excess))


@estimator
def miettinen_fraction(case_share: ArrayLike, ratio: ArrayLike) -> float:
    """Miettinen's attributable fraction, p_cases (1 - 1 / RR). It may take an adjusted RR.

    Parameters
    ----------
    case_share, ratio : number or list of numbers
        The share of the cases at each level of exposure, and its risk ratio.

    Returns
    -------
    float
        The share of all cases that is due to the exposure; negative if the exposure protects.

    See Also
    --------
    levin_fraction : when you know how common exposure is in the population, not among cases.
    attributable_fraction : for a cohort's records, with limits and competing deaths.

    Notes
    -----
    Chapter 10-attributable-fraction teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.incidence.miettinen_fraction(0.625, 5)
    0.5
    """
    shares, ratios = _levels("case_share", case_share, ratio)
    return float(shares @ (1 - 1 / ratios))


def _levels(name: str, share: ArrayLike, ratio: ArrayLike) -> tuple[Array, Array]:
    share, ratio = by_label(**{name: share}, ratio=ratio)
    shares, ratios = numbers(name, share, at_least=0, at_most=1), numbers("ratio", ratio, above=0)
    if shares.shape != ratios.shape or shares.ndim > 1:
        raise DataError(f"{name} and ratio need one number each for every level of exposure.")
    if shares.sum() > 1 + 1e-9:
        raise DataError(f"The shares in {name} add up to {shares.sum():g}, which is more than 1.")
    return shares, ratios
