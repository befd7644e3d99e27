"""Lifetime risk, and risk between two ages, from a registry's counts, as in the DevCan program."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Names
from epikit.core.display import format_interval
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import critical_value, tail
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError
from epikit.incidence.age_labels import OLDEST
from epikit.incidence.registry_cohort import CASES, DISEASE_DEATHS, METHODS, RateModel
from epikit.incidence.registry_counts import Registry, read_counts
from epikit.rates.standardised import gamma_quantile

RISKS = {"diagnosis": "a first diagnosis", "death": "death from the disease"}


@result_class
class RegistryRisk(Estimates):
    """`table` has a row for each `from_age` and later `to_age`; `one_in` is 1 / `estimate`."""

    registries: dict[Any, Registry]

    @estimator
    def triangle(
        self, column: Literal["estimate", "se", "lower", "upper", "one_in"] = "estimate"
    ) -> pd.DataFrame:
        """One column of the table, with starting ages down the side and ending ages across."""
        side = [name for name in ("group", "from_age") if name in self.table]
        return self.table.pivot(index=side, columns="to_age", values=column)

    def rates(self, ages: ArrayLike) -> pd.DataFrame:
        """The modelled rates per person-year alive at `ages`, and the prevalence they imply.

        Compare this with the registry's own prevalence, if known, to check that the rates have been
        steady over time.
        """
        at = numbers("ages", ages, at_least=0, at_most=OLDEST)
        parts = {}
        for group, registry in self.registries.items():
            values = registry.rates @ registry.model.weights(at)
            part = dict(zip(("cases", "disease_deaths", "other_deaths"), values, strict=True))
            if registry.of == CASES:
                [free] = registry.cohort(at, at).disease_free(registry.rates[None])
                part["prevalence"] = 1 - free
            parts[group] = pd.DataFrame({"age": at, **part})
        return _stack(parts, "group" in self.table)

    def reading(self) -> str:
        starts = self.table[self.table["from_age"] == self.table["from_age"].min()]
        longest = starts[starts["to_age"] == starts["to_age"].max()]
        start, end = longest[["from_age", "to_age"]].iloc[0]
        parts = [
            (f"{row.group} " if "group" in longest else "")
            + format_interval(row.estimate, row.lower, row.upper, _percent(row.estimate))
            + (f", or 1 in {_one_in(row.one_in)}" if row.estimate > 0 else "")
            for row in longest.head(4).itertuples()
        ]
        span = f"from age {start:g} " + ("onwards" if np.isinf(end) else f"to {end:g}")
        return f"{self.quantity} {span}: {'; '.join(parts)}."

    def figure(self) -> charts.Figure:
        """The risk as it accumulates from each starting age, or with groups from the first."""
        grouped = "group" in self.table
        starts = self.table["from_age"].unique()[: 1 if grouped else 10]
        end = min(self.table["to_age"].max(), max(110, starts.max() + 10))
        curves = []
        for group, registry in self.registries.items():
            for start in starts:
                ages = np.linspace(start, end, 111)
                risk = registry.risks(np.full(len(ages), start), ages)
                name = group if grouped else f"from {start:g}"
                curves.append(pd.DataFrame({"age": ages, "risk": risk, "curve": name}))
        y = charts.Axis("risk", self.quantity, format="~%")
        return charts.lines(pd.concat(curves), charts.Axis("age", "Age"), y, series="curve")


def _percent(risk: float) -> str:
    """A format that shows three significant figures."""
    return f".{min(max(-int(np.floor(np.log10(risk))), 1), 8) if risk > 0 else 4}%"


def _one_in(people: float) -> str:
    return f"{people:.1f}".removesuffix(".0") if people < 10 else f"{people:,.0f}"


def _stack(parts: dict[Any, pd.DataFrame], grouped: bool) -> pd.DataFrame:
    table = pd.concat(list(parts.values()), ignore_index=True)
    if grouped:
        table.insert(0, "group", [group for group, part in parts.items() for _ in part.index])
    return table


@estimator
def registry_risk(
    data: pd.DataFrame,
    *,
    age: str,
    person_time: Names,
    disease_deaths: str,
    cases: str | None = None,
    other_deaths: str | None = None,
    all_deaths: str | None = None,
    by: Names = None,
    from_age: ArrayLike = 0,
    to_age: ArrayLike = np.inf,
    risk_of: Literal["diagnosis", "death"] = "diagnosis",
    method: Literal["pmaj", "maj", "constant"] = "pmaj",
    step: float = 0.5,
    interval: Literal["gamma", "delta"] = "gamma",
    variance: Literal["full", "devcan"] = "full",
    level: float = 0.95,
) -> RegistryRisk:
    """The risk of a first diagnosis between two ages, from a registry's counts by age group.

    The rates are per person-year of everyone alive, with the disease or without it. With c, d and o
    for cases, deaths from the disease and other deaths, and S_j = exp(-cumulative rate of j),
    someone alive and free of the disease at age x has, by age y, the risk
    ``integral[x, y](rate_c S_d S_o) / (S_o(x) (1 - integral[0, x](rate_c S_d)))``. This assumes
    that today's rates hold for life, and that the disease does not change the rate of other deaths.

    Parameters
    ----------
    data : DataFrame
        A row for each age group from birth; the last has no upper age. If every age group has the
        same number of rows, such as one for each calendar year, they are added up.
    age : str
        The groups' first ages, or labels such as ``<1``, ``5-9`` and ``85+``.
    person_time : str, or three of them
        Person-years alive; or separately for the cases, disease deaths and other deaths.
    cases, disease_deaths : str
        First diagnoses, and deaths from the disease. If the person-years and the other deaths
        are those of people free of the disease, name the column of cases for both.
    other_deaths, all_deaths : str
        Give one of the two.
    by : str or list of str, optional
    from_age, to_age : number or list of numbers
        Exact ages. Each starting age is paired with every later ending age.
    risk_of : {"diagnosis", "death"}
        The risk of dying of the disease is for anyone alive at `from_age`, and needs no cases.
    method : {"pmaj", "maj", "constant"}
        How rates vary within an age group. "maj" (mid-age group joinpoint) joins the rates at the
        groups' midpoints by straight lines; "pmaj" (piecewise MAJ) follows those lines in flat
        steps; "constant" keeps each group's rate throughout the group.
    step : float
        The longest step of "pmaj", in years.
    interval : {"gamma", "delta"}
        Limits from a gamma distribution, or estimate ± z SE by the delta method. Both take the
        counts as Poisson. The delta interval puts 0.5 in place of a zero count.
    variance : {"full", "devcan"}
        "devcan" reproduces the upper gamma limit of DevCan 6.7.5. It leaves out the error from age
        groups that start at or after `to_age`, although smoothing uses the first of them.
    level : float

    Returns
    -------
    RegistryRisk
        A row for each group, `from_age` and later `to_age`: the risk (0 to 1) as `estimate`, with
        limits, and its reciprocal as `one_in`. `triangle()` lays the risks out by starting and
        ending age, and `rates(ages)` shows the modelled rates.

    See Also
    --------
    cohort_risk : when you have each person's follow-up.

    Notes
    -----
    Chapter 09-lifetime-risk teaches it.

    References
    ----------
    Fay MP. Estimating age conditional probability of developing disease from surveillance data.
    Population Health Metrics 2004;2:6. For the limits, Fay MP, Pfeiffer R, Cronin KA, Le C,
    Feuer EJ. Statistics in Medicine 2003;22:1837-1848.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> table = pd.DataFrame({"age": ["0-49", "50+"], "cases": [50, 400], "fatal": [10, 200]})
    >>> table = table.assign(other=[90, 3300], years=100_000)
    >>> ek.incidence.registry_risk(
    ...     table, age="age", cases="cases", disease_deaths="fatal", other_deaths="other",
    ...     person_time="years", method="constant",
    ... ).reading()
    'Risk of a first diagnosis from age 0 onwards: 13.3% (12.0% to 14.7%), or 1 in 7.5.'
    """
    step = number("step", step, at_least=0.01)
    if method != "pmaj":
        no_effect("step", where="unless method='pmaj'")
    if interval != "gamma":
        no_effect("variance", where="unless interval='gamma'")
    deaths = other_deaths if all_deaths is None else all_deaths
    if deaths is None or None not in (other_deaths, all_deaths):
        raise DataError("Name one of other_deaths= and all_deaths=, but not both.")
    if cases is None and risk_of == "diagnosis":
        raise DataError("Name the column of first diagnoses with cases=, or set risk_of='death'.")
    counts = [disease_deaths if cases is None else cases, disease_deaths, deaths]
    of = DISEASE_DEATHS if risk_of == "death" or cases == disease_deaths else CASES
    start, end = _spans(from_age, to_age)
    rows, tables = read_counts(data, age, counts, person_time, by, all_deaths is not None)

    registries, parts = {}, {}
    for group, (starts, events, years) in tables.items():
        registries[group] = registry = Registry(RateModel(starts, method, step), events, years, of)
        try:
            registry.check(start)
        except DataError as error:
            raise DataError((f"Group {group!r}. " if by is not None else "") + str(error)) from None
        columns = _with_limits(registry, start, end, interval, variance, level)
        with np.errstate(divide="ignore"):
            one_in = 1 / columns["estimate"]
        parts[group] = pd.DataFrame({"from_age": start, "to_age": end, **columns, "one_in": one_in})
    return RegistryRisk(
        table=_stack(parts, by is not None),
        registries=registries,
        quantity=f"Risk of {RISKS[risk_of]}",
        method=f"Risk of {RISKS[risk_of]}, from {METHODS[method]} rates, with {interval} limits",
        n=rows.n,
        n_dropped=rows.n_dropped,
        unit="rows of counts",
        level=level,
    )


def _spans(from_age: ArrayLike, to_age: ArrayLike) -> tuple[Array, Array]:
    starts = np.unique(numbers("from_age", from_age, at_least=0, at_most=OLDEST))
    ends = np.unique(numbers("to_age", to_age, at_least=0, infinite=True))
    first, last = np.nonzero(starts[:, None] < ends)
    if not first.size:
        raise DataError(f"to_age must be later than from_age, which is {starts[0]:g}.")
    return starts[first], ends[last]


def _with_limits(
    registry: Registry, start: Array, end: Array, interval: str, variance: str, level: float
) -> dict[str, Array]:
    """Each count is moved by one, and the change in the risk stands in for a derivative."""
    counts, cohort = registry.counts, registry.cohort(start, end)
    moves = np.eye(counts.size).reshape(-1, *counts.shape)
    counted = np.ones((counts.size, len(start)), dtype=bool)
    if variance == "devcan":
        counted = np.tile(registry.model.starts, 3)[:, None] < end

    def moved(table: Array) -> tuple[Array, Array]:
        """The table's risks, and the squared change in them when each count rises by one."""
        risks = cohort.risks(np.concatenate([table[None], table + moves]) / registry.years)
        return risks[0], (risks[1:] - risks[0]) ** 2

    risk, squares = moved(counts)
    if interval == "delta":
        se = np.sqrt(np.where(counts == 0, 0.5, counts).ravel() @ squares)
        lower, upper = risk + np.multiply.outer([-1, 1], critical_value(level) * se)
    else:
        spread = counts.ravel() @ squares
        se, lower = np.sqrt(spread), gamma_quantile(tail(level), risk, spread)
        neighbours = np.concatenate([counts + moves, np.maximum(counts - moves, 0)])
        risks = cohort.risks(neighbours / registry.years)
        # Taking the only death out of the open group leaves a table with no risk at all.
        highest = np.where(np.isfinite(risks), risks, -np.inf).argmax(axis=0)
        upper = np.empty_like(risk)
        for index in np.unique(highest):
            mean, squares = moved(neighbours[index])
            spread = neighbours[index].ravel() @ (counted * squares)
            limit = gamma_quantile(1 - tail(level), mean, spread)
            upper[highest == index] = limit[highest == index]
    return {"estimate": risk, "se": se, "lower": lower.clip(0, 1), "upper": upper.clip(0, 1)}
