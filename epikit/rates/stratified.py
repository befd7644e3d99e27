"""An exposure's effect on a rate, within strata and pooled across them."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Names, Rows, complete_rows
from epikit.core.display import format_interval
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import critical_value
from epikit.core.pooling import Pool, inverse_variance
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, listing, warn
from epikit.rates.cells import events_and_time, per_phrase, require_time
from epikit.rates.two_groups import difference_table, null_moments, ratio_table, score_z

_METHODS = {"mantel-haenszel": "Mantel-Haenszel", "inverse-variance": "inverse-variance"}


@result_class
class RateComparison(Estimates):
    """`table` has the rows "crude" and "pooled"; `estimate` and its limits are the pooled ones.

    Attributes
    ----------
    strata : DataFrame
        Each stratum's counts, and its own ratio (with exact limits) or difference (with the "mover"
        limits of `rate_difference`).
    test : HypothesisTest
        The test that the exposure has no effect in any stratum.
    homogeneity : HypothesisTest or None
        The test that the effect is the same in all strata; None with fewer than two usable strata.
    """

    strata: pd.DataFrame
    test: HypothesisTest
    homogeneity: HypothesisTest | None

    def _shown(self) -> pd.DataFrame:
        strata = self.strata[self.table.columns].rename(index=str)
        return pd.concat([strata, self.table]) if len(strata) > 1 else self.table

    def _notes(self) -> list[str]:
        tests = [test.reading() for test in (self.test, self.homogeneity) if test is not None]
        return [*tests, "se is that of the log ratio."] if self.ratio else tests

    def reading(self) -> str:
        crude, pooled = (
            format_interval(r.estimate, r.lower, r.upper) for r in self.table.itertuples()
        )
        return f"{self.quantity}: crude {crude}, pooled {pooled}."

    def figure(self, domain: tuple[float, float] | None = None) -> charts.Figure:
        """A forest plot of the strata and both summaries; `domain` fixes the axis."""
        rows = self._shown()
        rows = rows.assign(kind=["within a stratum"] * (len(rows) - 2) + ["all strata"] * 2)
        return charts.forest(
            rows,
            charts.Axis("estimate", self.quantity, domain, log=self.ratio),
            series=charts.Axis("kind", domain=["within a stratum", "all strata"]),
            reference=int(self.ratio),
        )


@estimator
def compare(
    data: pd.DataFrame,
    *,
    events: str,
    person_time: str,
    exposure: str,
    exposure_value: object = None,
    strata: Names = None,
    measure: Literal["ratio", "difference"] = "ratio",
    method: Literal["mantel-haenszel", "inverse-variance"] = "mantel-haenszel",
    per: float = 1,
    correction: bool = False,
    level: float = 0.95,
) -> RateComparison:
    """Compare the rates of the exposed and the unexposed, adjusting for `strata`.

    In each stratum the exposed have x1 events in person-time T1, the unexposed x0 in T0, and
    T = T1 + T0. The Mantel-Haenszel ratio is sum(x1 T0/T) / sum(x0 T1/T), and the difference
    weights strata by T1 T0/T. Both have Greenland and Robins' variance, and can use strata with
    zero counts. Inverse-variance pooling and the homogeneity test leave out, with a warning, strata
    whose variance is undefined. Nothing is added to a zero count.

    Parameters
    ----------
    data : DataFrame
        A row per person, or per group of people whose events and time are already added up.
    events, person_time, exposure : str
    exposure_value : optional
        The value that means exposed, where it is not 1, True or yes. All others are unexposed.
    strata : str or list of str, optional
    measure : {"ratio", "difference"}
    method : {"mantel-haenszel", "inverse-variance"}
    per : float
        Report a difference per this much person-time.
    correction : bool
        Use a continuity correction in the stratified test.
    level : float

    Returns
    -------
    RateComparison
        `table` has the rows "crude" and "pooled", and `estimate` is the pooled ratio or difference.
        For a ratio, `se` is that of its log. `strata` has each stratum's own result, `test` tests
        for no effect, and `homogeneity` for equal effects.

    See Also
    --------
    rate_ratio : for two counts, with no strata.
    poisson_regression : to adjust for several variables, or for a continuous one.

    Notes
    -----
    Chapter 01-person-time teaches it.

    References
    ----------
    Greenland S, Robins JM. Estimation of a common effect parameter from sparse follow-up data.
    Biometrics 1985.

    Examples
    --------
    >>> import epikit as ek
    >>> doctors = ek.datasets.load("british_doctors_coronary")
    >>> columns = dict(events="coronary_deaths", person_time="person_years", exposure="smoker")
    >>> ek.rates.compare(doctors, **columns, strata="age_from").reading()
    'Rate ratio: crude 1.72 (1.39 to 2.14), pooled 1.42 (1.15 to 1.76).'
    """
    ratio, unit = measure == "ratio", number("per", per, above=0)
    if ratio:
        no_effect("per", where="on a ratio")
    rows = complete_rows(data, events, person_time, exposure, strata)
    exposed = rows.binary(exposure, exposure_value, option="exposure_value")
    count, time, labels, both = _by_stratum(rows, events, person_time, exposed, strata)

    def effects(count: Array, time: Array) -> pd.DataFrame:
        if ratio:
            return ratio_table(count, time, level, "exact")
        return difference_table(count, time / unit, level, "mover")

    crude = effects(count.sum(axis=0)[None], time.sum(axis=0)[None])
    count, time, labels = count[both], time[both], labels[both]
    within = effects(count, time).set_axis(labels)
    weighted, df = _by_precision(within, ratio)
    if method == "mantel-haenszel":
        pooled, se = _mantel_haenszel(count, time / unit, ratio)
    elif weighted is not None:
        pooled, se, _ = weighted
    else:
        raise DataError("No stratum has events in both groups. Use method='mantel-haenszel'.")
    limits = pooled + np.array([0, -1, 1]) * critical_value(level) * se
    estimate, lower, upper = np.exp([pooled, *limits[1:]]) if ratio else limits
    table = crude.set_axis(["crude"])
    table.loc["pooled"] = [estimate, se, lower, upper]

    homogeneity = None
    if weighted is not None and df:
        homogeneity = hypothesis_test("Homogeneity chi-squared", weighted.q, df=df, n=rows.n)
    expected, variance = null_moments(count, time)
    cells = ["exposed_events", "unexposed_events", "exposed_time", "unexposed_time"]
    quantity = "Rate ratio" if ratio else f"Rate difference {per_phrase(per)}"
    return RateComparison(
        table=table,
        strata=pd.DataFrame(np.hstack([count, time]), labels, cells).join(within),
        test=hypothesis_test(
            "Stratified chi-squared" + (", continuity corrected" if correction else ""),
            score_z(count, time, correction) ** 2,
            df=1,
            n=rows.n,
            observed=count[:, 0].sum(),
            expected=expected,
            variance=variance,
        ),
        homogeneity=homogeneity,
        method=f"{quantity}, {_METHODS[method]} pooling",
        quantity=quantity,
        ratio=ratio,
        headline="pooled",
        n=rows.n,
        unit="rows",
        n_dropped=rows.n_dropped,
        level=level,
    )


def _by_stratum(
    rows: Rows, events: str, person_time: str, exposed: Array, strata: Names
) -> tuple[Array, Array, pd.Index, Array]:
    """Events and time (exposed, unexposed), the strata, and which of them have both groups."""
    groups = rows.groups(strata, most=None)
    count, time = (
        np.column_stack([groups.sum(values * exposed), groups.sum(values * ~exposed)])
        for values in events_and_time(rows, events, person_time)
    )
    require_time(count, time, "An exposure group within a stratum")
    both, labels = (time > 0).all(axis=1), pd.Index(groups.labels, name="stratum")
    if not count[both].any():
        raise DataError("No stratum has both exposed and unexposed person-time, and an event.")
    if not both.all():
        warn(f"Left out of the pooling, as only one group was observed: {listing(labels[~both])}.")
    return count, time, labels, np.asarray(both)


def _by_precision(within: pd.DataFrame, ratio: bool) -> tuple[Pool | None, int]:
    """The pool of the strata that have a variance, if any has, and the df of their spread."""
    usable = within[within["se"] > 0]
    if len(usable) < len(within) > 1:
        warn(
            f"{len(within) - len(usable)} of {len(within)} strata have too few events for their "
            "own variance. The homogeneity test and inverse-variance pooling leave them out."
        )
    if usable.empty:
        return None, 0
    values, se = usable[["estimate", "se"]].to_numpy().T
    return inverse_variance(np.log(values) if ratio else values, se**2), len(usable) - 1


def _mantel_haenszel(count: Array, time: Array, ratio: bool) -> tuple[float, float]:
    """The pooled log ratio or difference, and its standard error."""
    total = time.sum(axis=1)
    weight = time.prod(axis=1) / total
    exposed, unexposed = weight @ (count / time)
    if not ratio:
        variance = weight**2 @ (count / time**2).sum(axis=1)
        return (exposed - unexposed) / weight.sum(), np.sqrt(variance) / weight.sum()
    if exposed == 0 or unexposed == 0:
        warn("A group has no events at all, so the pooled ratio is 0 or infinite, with no limits.")
        return (np.inf if exposed else -np.inf), np.nan
    variance = (weight / total) @ count.sum(axis=1) / (exposed * unexposed)
    return np.log(exposed / unexposed), np.sqrt(variance)
