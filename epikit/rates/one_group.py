"""One group at a time: a rate, a proportion, and a count against its expectation."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from epikit.core.checks import Array, by_label, number, numbers
from epikit.core.columns import Names, complete_rows
from epikit.core.estimator import estimator
from epikit.core.options import PoissonLimits, RateTest
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test
from epikit.errors import DataError, listing, warn
from epikit.rates.cells import aligned, events_and_time, per_phrase
from epikit.rates.exact import EXACT_TESTS, binomial_limits, exact_p, poisson_limits

FEW_EVENTS = 10


@estimator
def rate(
    events: ArrayLike,
    person_time: ArrayLike,
    *,
    per: float = 1,
    method: PoissonLimits = "exact",
    level: float = 0.95,
) -> Estimates:
    """An incidence rate, events / person-time, with limits from the Poisson distribution.

    Parameters
    ----------
    events, person_time : number or array
    per : float
        Report the rate per this much person-time, such as 1000 person-years.
    method : {"exact", "mid-p", "normal", "log"}
        With x events, the exact limits of the count are chi2(alpha/2; 2x)/2 and
        chi2(1 - alpha/2; 2x + 2)/2, where chi2(q; df) is a chi-squared quantile. "mid-p" is a less
        conservative form of them; "normal" is x ± z sqrt(x); "log" is x exp(± z / sqrt(x)).
    level : float

    Returns
    -------
    Estimates
        A row for each count: `events`, `person_time`, and the rate per `per` as `estimate`, with
        `se`, `lower` and `upper`. The result's `n` is the number of events.

    See Also
    --------
    rate_table : when the events and person-time are columns of a table.
    rate_ratio : to compare two rates.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.rates.rate(13, 4761, per=100_000).reading()
    'Rate per 100,000 units of person-time: 273 (145 to 467).'
    """
    events, person_time = by_label(events=events, person_time=person_time)
    (count, time), labels = aligned(
        events,
        events=numbers("events", events, at_least=0, whole=True),
        person_time=numbers("person_time", person_time, above=0),
    )
    scale = number("per", per, above=0) / time
    lower, upper = poisson_limits(count, level, method)
    if method in ("normal", "log") and count.min() < FEW_EVENTS:
        warn(
            f"{method.title()} limits are unreliable below {FEW_EVENTS} events. Use method='exact'."
        )
    counts = {"estimate": count, "se": np.sqrt(count), "lower": lower, "upper": upper}
    columns = {"events": count, "person_time": time} | {k: v * scale for k, v in counts.items()}
    quantity = f"Rate {per_phrase(per)}"
    return Estimates(
        table=pd.DataFrame(columns, index=labels),
        method=f"{quantity}, {method} limits",
        quantity=quantity,
        n=int(count.sum()),
        unit="events",
        level=level,
    )


@estimator
def rate_table(
    data: pd.DataFrame,
    *,
    events: str,
    person_time: str,
    by: Names = None,
    per: float = 1,
    method: PoissonLimits = "exact",
    level: float = 0.95,
) -> Estimates:
    """The rate in each group: summed events over summed person-time, with limits as in `rate`.

    Parameters
    ----------
    data : DataFrame
        A row per person, or per group of people whose events and time are already added up.
    events, person_time : str
        The columns of events (a count, or yes/no) and of time at risk.
    by : str or list of str, optional
        The columns that define the groups.
    per, method, level
        As in `rate`.

    Returns
    -------
    Estimates
        A row for each group: its total `events` and `person_time`, and the rate per `per` as
        `estimate`, with `se`, `lower` and `upper`.

    See Also
    --------
    compare : for the ratio or difference of two groups' rates.
    standardise : when the groups differ in age.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> doctors = ek.datasets.load("british_doctors_coronary")
    >>> columns = dict(events="coronary_deaths", person_time="person_years")
    >>> ek.rates.rate_table(doctors, **columns, by="smoker", per=1000).estimate.round(2).tolist()
    [2.58, 4.43]
    """
    rows = complete_rows(data, events, person_time, by)
    groups = rows.groups(by)
    count, time = map(groups.sum, events_and_time(rows, events, person_time))
    if not time.all():
        empty = listing(np.array(groups.labels)[time == 0])
        raise DataError(f"Group {empty} has no person-time, and so no rate. Leave it out.")
    totals = pd.Series(count, index=pd.Index(groups.labels, name="group"))
    result = rate(totals, time, per=per, method=method, level=level)
    return replace(result, n=rows.n, n_dropped=rows.n_dropped, unit="rows")


@estimator
def smr(
    observed: ArrayLike,
    expected: ArrayLike,
    *,
    method: PoissonLimits = "exact",
    level: float = 0.95,
) -> Estimates:
    """The standardised mortality (or incidence) ratio, observed / expected.

    Parameters
    ----------
    observed, expected : number or array
        Arrays, with a number for each stratum, are summed. The expected count is taken as free of
        error.
    method, level
        As in `rate`.

    Returns
    -------
    Estimates
        One row: the totals `observed` and `expected`, and their ratio as `estimate`, with `se`,
        `lower` and `upper`. All are on the scale of the ratio, where 1 means no excess.

    See Also
    --------
    smr_table : to work out the expected number from a table of the population's rates.
    one_sample_test : for the p-value of the same comparison.
    standardise : for direct standardisation, which suits comparing several groups.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.rates.smr(13, 5.48).reading()
    'Observed / expected: 2.37 (1.26 to 4.06).'
    """
    result = rate(*_totals(observed, expected), method=method, level=level)
    return replace(
        result,
        table=result.table.rename(columns={"events": "observed", "person_time": "expected"}),
        method=f"Standardised mortality or incidence ratio, {method} limits",
        quantity="Observed / expected",
        ratio=True,
    )


@estimator
def one_sample_test(
    observed: ArrayLike, expected: ArrayLike, *, method: RateTest = "exact"
) -> HypothesisTest:
    """Test a count against the number expected from a known rate.

    Parameters
    ----------
    observed, expected : number or array
        Arrays, such as each person's probability of the event, are summed.
    method : {"exact", "mid-p", "likelihood", "score"}
        "exact" doubles the smaller Poisson tail, up to 1. "mid-p" does so with only half the
        probability of the observed count. "likelihood" adds up the probabilities of all counts no
        likelier than the observed one, as R's ``poisson.test`` does. "score" is the chi-squared
        test, (observed - expected)² / expected on 1 df.

    Returns
    -------
    HypothesisTest
        `p` is two-sided, and the table has the totals `observed` and `expected`. `statistic` is the
        observed count, or the chi-squared for "score".

    See Also
    --------
    smr : for the size of the excess, with limits.
    two_sample_test : when the reference rate is itself estimated from a count.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.rates.one_sample_test(13, 5.4846).p, 4)
    0.0087
    """
    count, mean = _totals(observed, expected)
    if method == "score" and mean < FEW_EVENTS:
        warn(
            f"The score test is unreliable below {FEW_EVENTS} expected events. Use method='exact'."
        )
    exact = method != "score"
    test = hypothesis_test(
        f"One-sample Poisson test ({EXACT_TESTS.get(method, method)})",
        count if exact else (count - mean) ** 2 / mean,
        df=np.nan if exact else 1,
        p=exact_p(stats.poisson(mean), count, method) if exact else None,
        n=int(count),
        observed=count,
        expected=mean,
    )
    return replace(test, unit="events")


def _totals(observed: ArrayLike, expected: ArrayLike) -> tuple[float, float]:
    count = numbers("observed", observed, at_least=0, whole=True).sum()
    return count, number("expected", numbers("expected", expected, at_least=0).sum(), above=0)


@estimator
def proportion(
    events: ArrayLike,
    total: ArrayLike,
    *,
    method: Literal["wilson", "exact", "mid-p", "normal"] = "wilson",
    level: float = 0.95,
) -> Estimates:
    """A prevalence or a risk, events / total, with binomial limits.

    Parameters
    ----------
    events, total : number or array
    method : {"wilson", "exact", "mid-p", "normal"}
        "wilson" gives Wilson's score limits, "exact" Clopper and Pearson's, "mid-p" a less
        conservative form of those, and "normal" p ± z SE.
    level : float

    Returns
    -------
    Estimates
        A row for each count: `events`, `total`, and the proportion (0 to 1) as `estimate`, with
        `se`, `lower` and `upper`.

    See Also
    --------
    rate : when people are followed for different lengths of time.
    odds_ratio : to compare two proportions.

    Notes
    -----
    Chapter 06-survival teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.rates.proportion(10, 27).reading()
    'Proportion: 0.370 (0.215 to 0.558).'
    """
    events, total = by_label(events=events, total=total)
    (count, n), labels = aligned(
        events,
        events=numbers("events", events, at_least=0, whole=True),
        total=numbers("total", total, above=0, whole=True),
    )
    if (count > n).any():
        raise DataError("There are more events than people. For events per person-time use rate().")
    if method == "normal" and np.minimum(count, n - count).min() < 5:
        warn("Normal limits are unreliable below 5 events or non-events. Use method='wilson'.")
    p = count / n
    lower, upper = binomial_limits(count, n, level, method)
    columns = {"events": count, "total": n, "estimate": p, "se": np.sqrt(p * (1 - p) / n)}
    return Estimates(
        table=pd.DataFrame(columns | {"lower": lower, "upper": upper}, index=labels),
        method=f"Proportion, {method} limits",
        quantity="Proportion",
        n=int(n.sum()),
        level=level,
    )


@estimator
def risk_from_rate(rate: ArrayLike, time: ArrayLike) -> float | Array:
    """The risk by `time` at a constant `rate`, with no competing event: 1 - exp(-rate x time).

    Parameters
    ----------
    rate, time : number or array
        In matching units: events per one person-year, say, and years.

    Returns
    -------
    float or ndarray
        The risk, from 0 to 1; an array if either argument is one.

    See Also
    --------
    ek.incidence.cohort_risk : when the rate changes with age, or people may die first.

    Notes
    -----
    Chapter 01-person-time teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> round(ek.rates.risk_from_rate(0.02, 30), 3)
    0.451
    """
    rate, time = by_label(rate=rate, time=time)
    (hazard, span), _ = aligned(
        rate, rate=numbers("rate", rate, at_least=0), time=numbers("time", time, at_least=0)
    )
    risk = -np.expm1(-hazard * span)
    return float(risk[0]) if np.ndim(rate) == np.ndim(time) == 0 else risk
