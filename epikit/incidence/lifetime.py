"""Future and remaining lifetime risk in a cohort, ignoring death and allowing for it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import number
from epikit.core.columns import Names
from epikit.core.display import format_interval
from epikit.core.estimator import estimator
from epikit.core.options import CurveInterval
from epikit.core.result import Estimates, Result, result_class
from epikit.errors import collect_warnings, warn
from epikit.incidence.years import read_cohort
from epikit.survival import Curve, cumulative_incidence, kaplan_meier
from epikit.survival.risksets import COMPETING, EVENT

ALLOWING, IGNORING = "allowing for death", "ignoring death"


@result_class
class CohortRisk(Result):
    """`table` has the risk at each horizon: `estimate` allows for death, `ignoring_death` does not.

    Attributes
    ----------
    risk, ignoring_death : Curve
        The whole curves with their limits: Aalen-Johansen, and 1 - Kaplan-Meier.
    death : Curve or None
        The risk of dying without the disease; None if nobody did.
    """

    risk: Curve
    ignoring_death: Curve
    death: Curve | None

    def at(self, times: ArrayLike) -> pd.DataFrame:
        """The risk allowing for death, by each age in `times`."""
        return self.risk.at(times)

    def difference(self, age: float, group: Any, reference: Any) -> Estimates:
        """One group's risk by `age` minus another's, allowing for death."""
        return self.risk.difference(age, group, reference)

    def _shown(self) -> pd.DataFrame:
        risks = ["estimate", "se", "lower", "upper", "ignoring_death"]
        return self.table.assign(**{name: self.table[name].map("{:.1%}".format) for name in risks})

    def reading(self) -> str:
        last = (
            self.table.groupby("group", sort=False).tail(1)
            if "group" in self.table
            else self.table.tail(1)
        )
        parts = [
            f"{f'{row.group} ' if 'group' in last else ''}by {row.age:g}, "
            f"{format_interval(row.estimate, row.lower, row.upper, '.1%')}, "
            f"or {row.ignoring_death:.1%} ignoring death"
            for row in last.head(4).itertuples()
        ]
        return f"Risk from {self.risk.origin:g}: {'; '.join(parts)}."

    def figure(self, x: charts.Axis | None = None, y: charts.Axis | None = None) -> charts.Figure:
        """Both curves, or with groups a panel for each kind. The axes are as in `Curve.figure`."""
        if y is None:
            top = max(curve.table["upper"].max() for curve in (self.risk, self.ignoring_death))
            y = charts.Axis("estimate", "Risk", (0, max(top, 0.01)), format="%")
        if "group" not in self.table:
            allowing = self.risk.figure(x, y, name=ALLOWING)
            return allowing + self.ignoring_death.figure(x, y, name=IGNORING)
        allowing, ignoring = self.risk.figure(x, y), self.ignoring_death.figure(x, y)
        return allowing.options(title="Allowing for death") | ignoring.options(
            title="Ignoring death"
        )


@estimator
def cohort_risk(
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
    width: float = 5,
    interval: CurveInterval = "log-log",
    level: float = 0.95,
) -> CohortRisk:
    """The risk of disease for someone alive and free of it at `from_age`.

    The risk that allows for death is `ek.survival.cumulative_incidence`. The one that ignores it is
    1 - `ek.survival.kaplan_meier` with deaths censored, and is higher: it is the risk if nobody
    could die first.

    Parameters
    ----------
    data, time, event, entry, by, cause, censored_value, count, from_age, to_age, whole_years
        As in `age_table`. In whole years, the 5-year risk from 70 runs through age 74.
    width : float
        The table gives the risk every `width` years after `from_age`, and at `to_age`.
    interval : {"log-log", "log", "logit", "plain"}
        The scale on which the limits are symmetric. "plain" is estimate ± z SE.
    level : float

    Returns
    -------
    CohortRisk
        A row for each group and ending `age`: the risk allowing for death (0 to 1) as `estimate`,
        with limits, and `ignoring_death` beside it. `at(times)` reads the risk at other ages, and
        ``difference(age, group, reference)`` compares two groups.

    See Also
    --------
    cohort_rates : for rates by age band.
    registry_risk : when you have a population's counts by age, not people's records.

    Notes
    -----
    Chapter 02-framingham-incidence teaches it.

    References
    ----------
    Beiser A, D'Agostino RB, Seshadri S, Sullivan LM, Wolf PA. Computing estimates of incidence,
    including lifetime risk. In Tutorials in Biostatistics, volume 1, Wiley 2004.

    Examples
    --------
    >>> import epikit as ek
    >>> three = ek.datasets.load("pie_three_subjects")
    >>> ages = dict(entry="entry_age", time="exit_age", event="status", whole_years=True)
    >>> ages["censored_value"] = None  # none of the three is censored
    >>> ek.incidence.cohort_risk(three, **ages).table[["age", "estimate", "ignoring_death"]]
        age  estimate  ignoring_death
    0  74.0      0.50             0.5
    1  77.0      0.75             1.0
    """
    cohort = read_cohort(
        data, time, event, entry, by, cause, censored_value, count, from_age, to_age, whole_years
    )
    records, groups = cohort.records, cohort.rows.groups(by)
    status = np.where(records.time <= cohort.to_age, records.status, 0)
    frame = pd.DataFrame(
        {
            "time": np.minimum(records.time, cohort.to_age),
            "entry": records.entry,
            "status": status,
            "case": status == EVENT,
            "count": records.count,
            "group": pd.Categorical.from_codes(groups.codes, groups.labels),
        }
    )[records.entry <= cohort.to_age]
    shared: dict[str, Any] = {
        "time": "time",
        "entry": None if entry is None else "entry",
        "by": None if by is None else "group",
        "count": "count",
        "start": None if from_age is None or (entry is None and from_age <= 0) else from_age,
        "closed": records.closed,
        "interval": interval,
        "level": level,
    }
    labelled: dict[str, Any] = {"time_label": str(time), "n_dropped": cohort.rows.n_dropped}

    def incidence(of: int, quantity: str) -> Curve:
        # Recoded so that a range with no cases gives a flat curve, not an unknown cause.
        source = frame if (frame["status"] == of).any() else frame.assign(status=0)
        censored = 0 if (source["status"] == 0).any() else None
        curve = cumulative_incidence(
            source, event="status", cause=of, censored_value=censored, **shared
        )
        return replace(curve, method=quantity, quantity=quantity, **labelled)

    risk = incidence(EVENT, f"Risk {ALLOWING}")
    with collect_warnings():  # they would repeat those of the first curve
        ignoring = _complement(replace(kaplan_meier(frame, event="case", **shared), **labelled))
        died = (frame["status"] == COMPETING).any()
        death = incidence(COMPETING, "Risk of death without the disease") if died else None
        step = number(
            "width", width, at_least=(cohort.end - cohort.from_age) / 1000, whole=whole_years
        )
        span = cohort.end - cohort.from_age
        years = np.r_[np.arange(step, span - 1e-9, step), span]
        ages = np.r_[cohort.from_age + years[:-1] - whole_years, cohort.to_age]
        table = risk.at(ages).rename(columns={"time": "age"})
        table["ignoring_death"] = ignoring.at(ages)["estimate"]
    table.insert(int(by is not None), "years", np.tile(years, len(risk.records)))
    if (table["at_risk"] == 0).any() and to_age is not None:
        warn("Nobody is at risk at some horizons; their risks only repeat the last estimate.")
    elif to_age is None and by is not None:
        table = table[table["age"] < table["group"].map(_ends(risk)).astype(float) + step]
    return CohortRisk(
        table=table.reset_index(drop=True),
        risk=risk,
        ignoring_death=ignoring,
        death=death,
        method=f"Risk from {cohort.from_age:g}, {ALLOWING}",
        n=risk.n,
        n_dropped=cohort.rows.n_dropped,
        level=level,
    )


def _ends(curve: Curve) -> dict[Any, float]:
    return {group: records.time.max() for group, records in curve.records.items()}


def _complement(survival: Curve) -> Curve:
    table = survival.table
    flipped = table.assign(
        estimate=1 - table["estimate"], lower=1 - table["upper"], upper=1 - table["lower"]
    )
    quantity = f"Risk {IGNORING}"
    return replace(survival, table=flipped, initial=0.0, method=quantity, quantity=quantity)
