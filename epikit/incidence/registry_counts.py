"""A registry's table of counts by age: reading it, and checking that its cohort could exist."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, Rows, as_list, complete_rows
from epikit.errors import DataError, warn
from epikit.incidence.age_labels import first_ages
from epikit.incidence.registry_cohort import (
    CASES,
    DISEASE_DEATHS,
    HypotheticalCohort,
    RateModel,
)

MOST_AGE_GROUPS = 200


@dataclass(frozen=True)
class Registry:
    """Cases, disease deaths and other deaths (rows) by age group, with their person-years."""

    model: RateModel
    counts: Array
    years: Array
    of: int

    @property
    def rates(self) -> Array:
        return self.counts / self.years

    def cohort(self, start: Array, end: Array) -> HypotheticalCohort:
        return HypotheticalCohort(self.model, start, end, self.of)

    def risks(self, start: Array, end: Array) -> Array:
        return self.cohort(start, end).risks(self.rates[None])[0]

    def check(self, asked: Array) -> None:
        """Refuse rates that no cohort could have, at the groups' first ages and those `asked`."""
        dying = self.rates[DISEASE_DEATHS:].sum(axis=0)
        if dying[-1] == 0:
            raise DataError(
                f"Impossible cohort: nobody dies in the open age group, from "
                f"{self.model.starts[-1]:g}, so people would live for ever. Merge it with the "
                "group before."
            )
        if dying.max() > 3:
            warn(
                f"The death rate from age {self.model.starts[dying.argmax()]:g} is "
                f"{dying.max():.3g} per person-year. Is the population given in thousands?"
            )
        ages = np.union1d(self.model.starts, asked)
        cohort = self.cohort(ages, np.full(len(ages), np.inf))
        [risk] = cohort.risks(self.rates[None])
        if not np.isfinite(risk).all():
            raise DataError(
                f"Impossible cohort: at these rates nobody is left at age "
                f"{ages[~np.isfinite(risk)][0]:g}. Check the person-years."
            )
        if self.of != CASES:
            return
        [free] = cohort.disease_free(self.rates[None])
        if (wrong := (free <= 0) | (risk > 1 + 1e-9)).any():
            raise DataError(
                f"Impossible cohort: from age {ages[wrong][0]:g} these rates give more first "
                "cases than there are people still free of the disease. Count first diagnoses "
                "only, and check the person-years."
            )
        deaths = HypotheticalCohort(self.model, ages[:1], np.array([np.inf]), DISEASE_DEATHS)
        in_all = deaths.risks(self.rates[None]).item() > risk[0] * (1 + 1e-9)
        if (early := free > 1 + 1e-9).any() or in_all:
            when = f"by age {ages[early][0]:g}" if early.any() else "over a lifetime"
            warn(
                f"Impossible cohort: {when} these rates give more deaths from the disease than "
                "cases of it. Chance can do that to small counts; so can unregistered cases."
            )


def read_counts(
    data: pd.DataFrame, age: str, counts: list[str], person_time: Names, by: Names, total: bool
) -> tuple[Rows, dict[Any, tuple[Array, Array, Array]]]:
    """Each group's first ages, counts and person-years. `total`: the last count is all deaths."""
    years = as_list(person_time)
    if len(years) not in (1, 3):
        raise DataError(
            "person_time is one column, or three: for the cases, the deaths from the disease "
            "and the other deaths."
        )
    used = [age, *counts, *years, *as_list(by)]
    table = complete_rows(data, may_be_missing=used).frame
    filled = table.notna().any(axis=1).to_numpy()
    rows = Rows(table[filled], filled)
    if not rows.n:
        raise DataError("Every row of the table is empty.")
    for name in used:
        # Dropping the row would quietly hand its ages to the group before.
        rows.refuse(
            rows.frame[name].isna().to_numpy(),
            f"Column {name!r} has no value",
            "Every age group is needed: fill it in, with 0 if there were no events.",
        )
    events = np.array([rows.numbers(name, at_least=0) for name in counts])
    time = np.array([rows.numbers(name, at_least=0) for name in years * (3 // len(years))])
    if total:
        if years[1:2] != years[2:]:
            raise DataError("With all_deaths=, both kinds of death need the same person-years.")
        rows.refuse(
            events[2] < events[1],
            "There are more deaths from the disease than deaths in all",
            show=counts[1:],
        )
        events[2] -= events[1]
    labels = rows.frame[age].astype(object).to_numpy()
    return rows, {
        group: _by_age(labels[mask], events[:, mask], time[:, mask])
        for group, mask in rows.groups(by).masks()
    }


def _by_age(labels: Array, events: Array, time: Array) -> tuple[Array, Array, Array]:
    """Add up the rows of each age group, such as those of several calendar years."""
    codes, names = pd.factorize(labels)
    if len(names) > MOST_AGE_GROUPS:
        raise DataError(f"There are {len(names):,} age groups; the limit is {MOST_AGE_GROUPS}.")
    starts, repeats = first_ages(list(names)), np.bincount(codes)
    if np.ptp(repeats):
        raise DataError(
            f"The age group {names[repeats.argmax()]!r} has {repeats.max()} rows, but "
            f"{names[repeats.argmin()]!r} has {repeats.min()}. Is a row repeated or lost? If not, "
            "add up the rows of each age group first."
        )
    order = np.argsort(starts)
    counts, years = (
        np.array([np.bincount(codes, values) for values in part])[:, order]
        for part in (events, time)
    )
    if (empty := (years == 0).any(axis=0)).any():
        raise DataError(
            f"The age group {names[order][empty][0]!r} has zero person-years, and so no rate. "
            "Merge it with a neighbour."
        )
    return starts[order], counts, years
