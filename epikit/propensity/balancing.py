"""How alike two groups are on their covariates, from records or from printed summaries."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, by_label, numbers
from epikit.core.columns import Rows, all_rows, complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import Coding, design
from epikit.core.intervals import two_sided_p
from epikit.core.options import BalanceSd
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, warn
from epikit.propensity.scoring import Scores, treatment_design

LOGIT = "logit of the score"
SUMMARIES = [f"{what}_{who}" for who in ("treated", "control") for what in ("n", "mean", "sd")]
ACCEPTABLE = 10
OVERSHOOT = "A reduction above 100% is an overshoot, where the difference has changed sign"


@result_class
class Balance(Result):
    """A row per covariate, describing the sample after adjustment where there was one.

    `difference` is treated minus control, and `standardised` is that as a percentage of `sd`,
    sqrt((s1^2 + s0^2)/2). `variance_ratio` is treated over control. Unweighted samples also have
    the two-sample `t` (with pooled variance), its square `f`, and `p`. After an adjustment,
    `before` is the earlier standardised difference, and `reduction` the percentage of the
    difference removed.
    """

    @property
    def worst(self) -> float:
        """The largest absolute standardised difference among the covariates, in per cent."""
        return float(self._sizes().max())

    def _sizes(self) -> pd.Series:
        sizes = self.table["standardised"].abs().fillna(0)
        return sizes.drop(LOGIT, errors="ignore") if len(sizes) > 1 else sizes

    def _shown(self) -> pd.DataFrame:
        wanted = ["mean_treated", "mean_control", "standardised", "variance_ratio", "t", "p"]
        if "before" in self.table:
            wanted = ["before", "standardised", "reduction", "variance_ratio"]
        digits = {"before": 1, "standardised": 1, "reduction": 1, "variance_ratio": 2, "t": 2}
        shown = self.table.filter(wanted).round(digits)
        return shown.rename(columns={"standardised": "after"}) if "before" in shown else shown

    def _notes(self) -> list[str]:
        notes = [f"Standardised differences are in per cent. {self.reading()}"]
        if "reduction" in self.table and (over := self.table["reduction"] > 100.05).any():
            notes.append(f"{OVERSHOOT}: {listing(self.table.index[over], most=8)}.")
        return notes

    def reading(self) -> str:
        sizes = self._sizes()
        return (
            f"{(sizes > ACCEPTABLE).sum()} of {len(sizes)} differ by more than {ACCEPTABLE}% of a "
            f"standard deviation; the largest is {sizes.idxmax()}, {self.worst:.1f}%."
        )

    def figure(self, domain: tuple[float, float] | None = None) -> charts.Figure:
        """A Love plot: a dot for each standardised difference. `domain` fixes the axis."""
        stages = {"before": "before", "standardised": "after"}
        present = self.table.filter(list(stages)).rename(columns=stages)
        order = present.iloc[:, 0].abs().round(8).sort_values(ascending=False, kind="stable").index
        long = present.rename_axis("covariate").reset_index().melt("covariate", var_name="stage")
        if domain is None:
            finite = np.r_[long["value"][np.isfinite(long["value"])], -ACCEPTABLE, ACCEPTABLE]
            domain = (finite.min() - 5, finite.max() + 5)
        long["value"] = long["value"].clip(*domain)
        x = charts.Axis("value", "Standardised difference, %", domain)
        y = charts.Axis("covariate", "", list(order))
        dots = charts.points(long, x, y, series="stage" if present.shape[1] > 1 else None)
        figure = dots + charts.rule(x=-ACCEPTABLE) + charts.rule(x=ACCEPTABLE)
        return figure.options(
            alt="Love plot: each covariate's standardised difference between the groups.",
            height=max(80, 16 * len(order)),
        )


@estimator
def balance(
    data: pd.DataFrame,
    formula: str,
    *,
    weights: str | None = None,
    sd: BalanceSd = "before",
    treatment_value: object = None,
) -> Balance:
    """Compare the treated with the controls on each covariate, by standardised differences.

    With the groups' means m1 and m0 and standard deviations s1 and s0, the standardised difference
    is 100 (m1 - m0) / sqrt((s1^2 + s0^2)/2). Up to 10 is usually taken as balanced.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The treatment, then the covariates. Each term gets a row, and each level of a category.
    weights : str, optional
        A column of weights. The balance after weighting is then shown beside that before.
    sd : {"before", "own"}
        After weighting, divide by the standard deviations from before it, or by the weighted ones.
    treatment_value : optional
        The value that means treated, where it is not 1, True or yes.

    Returns
    -------
    Balance
        A row for each covariate: the two means, their `difference`, the `standardised` difference
        in per cent, and the `variance_ratio`; with `weights`, also `before` and `reduction`.
        `worst` is the largest absolute standardised difference, and `figure()` plots them all.

    See Also
    --------
    balance_from_summaries : when you have only means and standard deviations.
    match, stratify, weight : to improve the balance; each result has its own `balance()`.

    Notes
    -----
    Chapter 04-propensity teaches it.

    References
    ----------
    Austin PC. Statistics in Medicine 2009;28:3083-3107.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> people = pd.DataFrame({"drug": [1, 1, 1, 0, 0, 0], "age": [50, 60, 70, 45, 55, 65]})
    >>> round(ek.propensity.balance(people, "drug ~ age").worst, 1)
    50.0
    """
    built, treated = treatment_design(data, formula, treatment_value, weights, to_fit=False)
    columns = dict(_covariates(built.rows, built.coding, built.x))
    after = None if weights is None else _summaries(columns, treated, built.rows.weights(weights))
    before = _summaries(columns, treated, np.ones(len(treated)))
    return _result(before, after, sd, built.rows.n, built.rows.n_dropped)


def adjusted_balance(found: Scores, weights: Array, covariates: str | None, sd: str) -> Balance:
    """The balance of a matched, stratified or weighted sample, on the logit and the covariates."""
    if covariates is None:
        rows = all_rows(found.data)
        columns = dict(_covariates(rows, found.coding, None))
    else:
        built = design(found.data, covariates, outcome=False, to_fit=False)
        rows = built.rows
        columns = dict(_covariates(rows, built.coding, built.x))
    columns = {LOGIT: found.logit.to_numpy()[rows.kept], **columns}
    treated, weights = found.treated[rows.kept], weights[rows.kept]
    before, after = (_summaries(columns, treated, w) for w in (np.ones(rows.n), weights))
    return _result(before, after, sd, int((weights > 0).sum()), found.n_dropped + rows.n_dropped)


@estimator
def balance_from_summaries(
    data: pd.DataFrame,
    after: pd.DataFrame | None = None,
    *,
    covariate: str = "variable",
    sd: BalanceSd = "before",
) -> Balance:
    """As `balance`, from a printed table with a row per covariate.

    Parameters
    ----------
    data : DataFrame
        With columns n_treated, mean_treated, sd_treated, n_control, mean_control, sd_control.
    after : DataFrame, optional
        The same table for the matched sample.
    covariate : str
        The column that names the rows.
    sd : {"before", "own"}
        For `after`, divide by the standard deviations of `data`, or by its own.

    Returns
    -------
    Balance
        A row for each covariate: the two means, the `standardised` difference in per cent, the
        `variance_ratio`, and a t test. With `after`, these describe the matched sample, and
        `before` and `reduction` compare it with the first.

    See Also
    --------
    balance : when you have each person's record.

    Notes
    -----
    Chapter 04-propensity teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> printed = ek.datasets.load("epidural_covariate_summaries")
    >>> round(ek.propensity.balance_from_summaries(printed).worst)
    68
    """
    before = _printed(data, covariate)
    later = None if after is None else _printed(after, covariate)
    if later is not None:
        if unpaired := list(before.index.symmetric_difference(later.index, sort=False)):
            raise DataError(f"{listing(unpaired)} must be complete in both tables, or in neither.")
        later = later.loc[before.index]
    shown = before if later is None else later
    size = int((shown["n_treated"] + shown["n_control"]).max())
    return _result(before, later, sd, size, len(data) - len(before))


@estimator
def bias_reduction(before: ArrayLike, after: ArrayLike) -> Any:
    """The percentage of a difference in means that adjustment removed: 100 (1 - after / before).

    Give both differences with their signs.

    Returns
    -------
    float or ndarray
        A percentage for each difference. Above 100, the difference changed sign; below 0, it grew.

    See Also
    --------
    balance : for the reduction in every covariate, from the data.
    bias_removed : for the reduction to expect from strata.

    Notes
    -----
    Chapter 04-propensity teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.propensity.bias_reduction(2.0, 0.5)
    75.0
    """
    before, after = by_label(before=before, after=after)
    first, second = numbers("before", before), numbers("after", after)
    if first.shape != second.shape:
        raise DataError("before and after must be equally long.")
    if not first.all():
        raise DataError("A difference of 0 before adjustment leaves no bias to reduce.")
    removed = 100 * (1 - second / first)
    return removed if np.ndim(before) else float(removed[0])


def _covariates(rows: Rows, coding: Coding, x: Array | None) -> Iterator[tuple[str, Array]]:
    """Each column that the formula uses, level by level; then, given `x`, its other terms."""
    for name in coding.columns:
        if name not in coding.levels:
            yield str(name), rows.numbers(name)
            continue
        levels = list(rows.groups(name).masks())
        for label, mask in levels[len(levels) == 2 :]:
            yield f"{name} = {label}", mask.astype(float)
    for term, at in coding.terms.items() if x is not None else ():
        used = coding.variables[term]
        if len(used) > 1 or (used and used[0] not in coding.levels):
            yield from ((coding.names[i], np.asarray(x)[:, i]) for i in at)


def _summaries(columns: dict[str, Array], treated: Array, weights: Array) -> pd.DataFrame:
    if not columns:
        raise DataError("The formula has no covariates to compare.")
    parts: list[Any] = []
    for own in (treated & (weights > 0), ~treated & (weights > 0)):
        if own.sum() < 2:
            raise DataError("Balance needs at least two treated and two controls with a weight.")
        share = weights[own] / weights[own].sum()
        size = own.sum() if np.ptp(share) == 0 else np.nan
        rows = []
        for column in columns.values():
            values = column[own]
            mean = values[0] + share @ (values - values[0])  # exact for a constant
            rows.append([size, mean, np.sqrt(share @ (values - mean) ** 2 / (1 - share @ share))])
        parts.append(rows)
    return pd.DataFrame(np.hstack(parts), pd.Index(list(columns), name="covariate"), SUMMARIES)


def _printed(data: pd.DataFrame, covariate: str) -> pd.DataFrame:
    rows = complete_rows(data, covariate, SUMMARIES)
    names = rows.frame[covariate].astype(str)
    rows.refuse(names.duplicated().to_numpy(), "A covariate is listed twice", show=covariate)
    least = {"n": 2, "mean": None, "sd": 0}
    values = {name: rows.numbers(name, at_least=least[name.split("_")[0]]) for name in SUMMARIES}
    return pd.DataFrame(values, pd.Index(names.tolist(), name="covariate"))


def _compared(summary: pd.DataFrame) -> dict[str, Array]:
    n1, m1, s1, n0, m0, s0 = summary.to_numpy().T
    pooled = ((n1 - 1) * s1**2 + (n0 - 1) * s0**2) / (n1 + n0 - 2)
    t = (m1 - m0) / np.sqrt(pooled * (1 / n1 + 1 / n0))
    tests = {} if np.isnan(n1 + n0).any() else {"t": t, "f": t**2, "p": two_sided_p(t, n1 + n0 - 2)}
    means = {"mean_treated": m1, "mean_control": m0, "difference": m1 - m0}
    return {**means, "sd": np.sqrt((s1**2 + s0**2) / 2), "variance_ratio": (s1 / s0) ** 2, **tests}


def _result(
    before: pd.DataFrame, after: pd.DataFrame | None, sd: str, n: int, n_dropped: int
) -> Balance:
    if after is None:
        no_effect("sd", where="without an adjustment to compare")
    with np.errstate(divide="ignore", invalid="ignore"):
        first = _compared(before)
        last = first if after is None else _compared(after)
        spread = (first if sd == "before" else last)["sd"]
        columns = {**last, "sd": spread, "standardised": 100 * last["difference"] / spread}
        if after is not None:
            columns["before"] = 100 * first["difference"] / first["sd"]
            # A share of next to nothing is noise.
            removed = 100 * (1 - last["difference"] / first["difference"])
            columns["reduction"] = np.where(np.abs(columns["before"]) < 1, np.nan, removed)
    if not spread.all():
        warn(
            f"{listing(before.index[spread == 0])} does not vary within either group, so it has "
            "no finite standardised difference."
        )
    title = "Balance" if after is None else "Balance before and after adjustment"
    return Balance(
        table=pd.DataFrame(columns, before.index), method=title, n=n, n_dropped=n_dropped
    )
