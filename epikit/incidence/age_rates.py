"""Age-specific, crude and age-adjusted rates in a cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epikit import charts, rates
from epikit.core.checks import number
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.core.result import Estimates, Result, result_class
from epikit.errors import DataError, warn
from epikit.incidence.years import read_cohort
from epikit.rates.standard_populations import STANDARDS
from epikit.rates.standardised import Standard, StandardisedRates


@result_class
class CohortRates(Result):
    """`table` has the rate of each group in each age band, with exact limits.

    Attributes
    ----------
    crude : Estimates
        Each group's rate over all ages.
    adjusted : StandardisedRates or None
        Each group's age-adjusted rate; None if some group has no person-years in some band.
    """

    crude: Estimates
    adjusted: StandardisedRates | None

    def _shown(self) -> pd.DataFrame:
        return self.table.drop(columns=["age", "se"])

    def _notes(self) -> list[str]:
        several = self.adjusted is not None and len(self.crude.table) > 1
        adjusted = [self.adjusted.reading()] if self.adjusted and several else []
        return [self.crude.reading(), *adjusted]

    def reading(self) -> str:
        return " ".join(self._notes())

    def figure(self) -> charts.Figure:
        x, y = charts.Axis("age", "Age at the start of the band"), charts.Axis("estimate", "Rate")
        y = replace(y, title=self.method.replace("Incidence by age,", "Cases"))
        line = charts.lines(self.table, x, y, series="group", band=("lower", "upper"))
        return line + charts.points(self.table, x, y, series="group")


@estimator
def cohort_rates(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    by: Names = None,
    cause: object = 1,
    censored_value: object = 0,
    count: str | None = None,
    from_age: float | None = None,
    to_age: float | None = None,
    whole_years: bool = False,
    width: int = 5,
    standard: Standard = None,
    per: float = 1000,
    level: float = 0.95,
) -> CohortRates:
    """Cases over person-years: in each age band, over all ages, and directly standardised.

    Parameters
    ----------
    data, time, event, entry, by, cause, censored_value, count, from_age, to_age, whole_years
        As in `age_table`.
    width : int
        The years in an age band. The first band starts at `from_age`.
    standard : optional
        As in `ek.rates.standardise`; a mapping's keys are the bands' first ages.
    per, level : float

    Returns
    -------
    CohortRates
        `table` has a row for each group and age band: `events`, `person_years`, and the rate per
        `per` person-years as `estimate`, with exact limits. `crude` has each group's rate over all
        ages, and `adjusted` its age-standardised rate.

    See Also
    --------
    cohort_risk : for the chance of getting the disease by a given age.
    ek.rates.standardise : when the events and person-years are already counted by age.

    Notes
    -----
    Chapter 02-framingham-incidence teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> three = ek.datasets.load("pie_three_subjects")
    >>> ages = dict(entry="entry_age", time="exit_age", event="status", whole_years=True)
    >>> ages["censored_value"] = None  # none of the three is censored
    >>> ek.incidence.cohort_rates(three, **ages).table.estimate.round(2).tolist()
    [133.33, 333.33]
    """
    cohort = read_cohort(
        data, time, event, entry, by, cause, censored_value, count, from_age, to_age, whole_years
    )
    step = number("width", width, at_least=1, whole=True)
    years = cohort.by_age(by)
    years["age"] = cohort.from_age + (years["age"] - cohort.from_age).round() // step * step
    bands = years.groupby(["group", "age"], sort=False)[["events", "person_years"]].sum()
    bands = bands.reset_index().astype({"group": object})
    observed = bands[(bands["person_years"] > 0) | (bands["events"] > 0)].reset_index(drop=True)
    if observed.empty:
        raise DataError(f"Nobody is observed between {cohort.from_age:g} and {cohort.to_age:g}.")
    specific = rates.rate(observed["events"], observed["person_years"], per=per, level=level).table
    last = np.minimum(observed["age"] + step, cohort.end) - whole_years
    labels = [f"{a:g}-{b:g}" for a, b in zip(observed["age"], last, strict=True)]
    observed.insert(2, "ages", labels)

    unit = f"per {per:,g} person-years"
    crude = rates.rate_table(
        observed, events="events", person_time="person_years", by="group", per=per, level=level
    )
    adjusted = None
    if observed.groupby("age").size().min() < len(crude.table) and standard is None:
        warn("A group has no person-years in some age band, so there are no adjusted rates.")
    else:
        # A published standard comes in five-year groups, and must know where the last band ends.
        end = min(observed["age"].max() + step, np.ceil(cohort.end / 5) * 5)
        named = isinstance(standard, str) and standard in STANDARDS
        adjusted = rates.standardise(
            observed,
            events="events",
            person_time="person_years",
            strata="age",
            by="group",
            standard=standard,
            to_age=end if named else None,
            per=per,
            level=level,
        )
    first, stop, *_ = cohort.spans()
    n, n_dropped = int(cohort.records.count[stop > first].sum()), cohort.rows.n_dropped
    if adjusted is not None:
        adjusted = replace(adjusted, quantity=f"Age-adjusted, {unit}", n=n, n_dropped=n_dropped)
    return CohortRates(
        table=observed.join(specific[["estimate", "se", "lower", "upper"]]),
        crude=replace(crude, quantity=f"Crude, {unit}", n=n, n_dropped=n_dropped),
        adjusted=adjusted,
        method=f"Incidence by age, {unit}",
        n=n,
        n_dropped=n_dropped,
        level=level,
    )
