"""Direct standardisation: what each group's rate would be with one common age structure."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Groups, Names, complete_rows, joint_name
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import exponentiate, tail, wald_table
from epikit.core.levels import positions
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, listing, suggestion
from epikit.rates.cells import events_and_time, per_phrase, require_time
from epikit.rates.lexis import known_breaks
from epikit.rates.standard_populations import STANDARDS, standard_sizes

Standard: TypeAlias = str | Mapping[Any, float] | pd.Series | None


@result_class
class StandardisedRates(Estimates):
    """A row per group: its `crude` rate, and its standardised rate as `estimate`.

    `standard` holds each stratum's share of the standard population.
    """

    standard: pd.Series
    level: float

    def ratio_of(self, group: Any, reference: Any) -> Estimates:
        """The ratio of two groups' standardised rates, with limits on the log scale."""
        for label in (group, reference):
            if label not in self.table.index:
                raise DataError(
                    f"There is no group {label!r}. {suggestion(label, self.table.index)}"
                )
        rate, se = self.table.loc[[group, reference], ["estimate", "se"]].to_numpy().T
        if not rate.all():
            raise DataError("A group has no events, so the ratio has no limits.")
        name = f"{group} / {reference}"
        logged = wald_table(np.log(rate[0] / rate[1]), np.hypot(*se / rate), [name], self.level)
        quantity = "Ratio of standardised rates"
        return Estimates(
            table=exponentiate(logged),
            method=quantity,
            quantity=quantity,
            ratio=True,
            n=self.n,
            level=self.level,
        )


@estimator
def standardise(
    data: pd.DataFrame,
    *,
    events: str,
    person_time: str,
    strata: Names,
    by: Names = None,
    standard: Standard = None,
    to_age: float | None = None,
    per: float = 1,
    level: float = 0.95,
) -> StandardisedRates:
    """Directly standardised rates: each group's rate if it had a standard age structure.

    Each stratum's rate is weighted by that stratum's share of the standard population. The limits
    are Fay and Feuer's, from the gamma distribution.

    Parameters
    ----------
    data : DataFrame
        A row per person, or per group of people whose events and time are already added up.
    events, person_time : str
    strata : str or list of str
        Usually the age group.
    by : str or list of str, optional
        The columns that define the groups to compare.
    standard : str or mapping, optional
        "who", "european-2013" and "us-2000" name the populations of `standard_population`. The
        strata must then be age groups, each given by its first age or by a label such as "40-49" or
        "85+". They may be wider than the standard's own, and may cover only some ages.
        A mapping gives each stratum's size in the standard population, "equal" weights the strata
        alike, and a group's label uses that group's person-time. By default, the person-time of all
        groups together.
    to_age : float, optional
        With a named standard, the age at which the last group ends: 75 for ages 70-74. Labels, and
        a table straight from `lexis`, say so themselves. Otherwise the group is taken to have no
        end, with a warning if it starts below 85.
    per, level : float

    Returns
    -------
    StandardisedRates
        A row for each group: `events`, `person_time`, the `crude` rate, and the standardised rate
        as `estimate`, with limits. Rates are per `per`. ``ratio_of(group, reference)`` compares two
        groups, and `standard` has the weights.

    See Also
    --------
    standard_population : for the published standards, and their sources.
    smr : for indirect standardisation, when the strata have few events.
    ek.incidence.cohort_rates : to start from each person's ages at entry and exit.

    Notes
    -----
    Chapter 02-framingham-incidence teaches it.

    References
    ----------
    Fay MP, Feuer EJ. Confidence intervals for directly standardized rates: a method based on the
    gamma distribution. Statistics in Medicine 1997.

    Examples
    --------
    >>> import epikit as ek
    >>> counts = ek.datasets.load("pie_grouped_counts")
    >>> columns = dict(events="events", person_time="weighted_person_years", strata="age_from")
    >>> ek.rates.standardise(counts, **columns, by="sex", per=1000).estimate.round(2).to_dict()
    {'female': 6.86, 'male': 5.0}
    """
    rows = complete_rows(data, events, person_time, strata, by)
    groups, bands = rows.groups(by), rows.groups(strata)
    cell = groups.codes * len(bands) + bands.codes
    count, time = (
        np.bincount(cell, values, len(groups) * len(bands)).reshape(len(groups), -1)
        for values in events_and_time(rows, events, person_time)
    )
    require_time(count, time, "A group within a stratum")
    named = ""
    if isinstance(standard, str) and standard in STANDARDS and standard not in groups.labels:
        breaks = known_breaks(data, joint_name(strata), bands.labels)
        sizes, named = standard_sizes(standard, bands.labels, to_age, breaks)
        share = sizes / sizes.sum()
    else:
        no_effect("to_age", where="unless the standard is a published one, given by name")
        share = _shares(standard, time, groups, bands)
    for g, s in np.argwhere((time == 0) & (share > 0)):
        raise DataError(
            f"Group {groups.labels[g]!r} has no person-time in stratum {bands.labels[s]!r}, so it "
            "has no standardised rate. Use wider strata or a narrower range."
        )
    weight = number("per", per, above=0) * share / np.where(time > 0, time, 1)
    estimate, variance = (weight * count).sum(axis=1), (weight**2 * count).sum(axis=1)
    heaviest, alpha = weight.max(axis=1), tail(level)
    table = pd.DataFrame(
        {
            "events": count.sum(axis=1),
            "person_time": time.sum(axis=1),
            "crude": per * count.sum(axis=1) / time.sum(axis=1),
            "estimate": estimate,
            "se": np.sqrt(variance),
            "lower": gamma_quantile(alpha, estimate, variance),
            "upper": gamma_quantile(1 - alpha, estimate + heaviest, variance + heaviest**2),
        },
        index=pd.Index(groups.labels, name="group"),
    )
    quantity = f"Standardised rate {per_phrase(per)}"
    return StandardisedRates(
        table=table,
        standard=pd.Series(share, index=bands.labels),
        method=", ".join(filter(None, [quantity, named, "gamma limits"])),
        quantity=quantity,
        n=rows.n,
        n_dropped=rows.n_dropped,
        level=level,
    )


def gamma_quantile(probability: float, mean: Array, variance: Array) -> Array:
    """A quantile of the gamma distribution with this mean and variance; the mean if either is 0."""
    spread = (mean > 0) & (variance > 0)
    m, v = np.where(spread, mean, 1), np.where(spread, variance, 1)
    return np.where(spread, special.gammaincinv(m**2 / v, probability) * v / m, mean)


def _shares(standard: Any, time: Array, groups: Groups, bands: Groups) -> Array:
    if standard is None:
        sizes = time.sum(axis=0)
    elif isinstance(standard, Mapping | pd.Series):
        keys = [", ".join(map(str, k)) if isinstance(k, tuple) else k for k in standard.keys()]  # noqa: SIM118
        at = positions(bands.labels, keys)
        unmatched = [label for label, i in zip(bands.labels, at, strict=True) if i < 0]
        if unmatched := unmatched + [key for i, key in enumerate(keys) if i not in at]:
            raise DataError(
                "The standard and the data must have the same strata, but only one of them has "
                f"{listing(sorted(unmatched, key=str))}."
            )
        sizes = numbers("standard", [size for _, size in standard.items()], at_least=0)[at]
    elif np.ndim(standard):
        raise DataError("Give the standard as a dict or Series, from each stratum to its size.")
    elif standard in groups.labels:
        sizes = time[groups.labels.index(standard)]
    elif standard == "equal":
        sizes = np.ones(len(bands))
    else:
        known = [*STANDARDS, "equal", *groups.labels]
        raise DataError(f"standard={standard!r}: {suggestion(standard, known)}")
    return sizes / number("The standard population's size", sizes.sum(), above=0)
