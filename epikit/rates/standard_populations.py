"""The published standard populations, and their weights for a study's own age groups."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.estimator import estimator, no_effect
from epikit.core.levels import as_number
from epikit.errors import DataError, listing, warn


class Population(NamedTuple):
    """`ages` are the lower ends of the groups. The last group has no upper end."""

    title: str
    credit: str
    ages: list[int]
    sizes: list[int]


# fmt: off
STANDARDS = {
    "who": Population(
        "WHO world standard",
        "Ahmad OB, Boschi-Pinto C, Lopez AD, Murray CJL, Lozano R, Inoue M. Age standardization of "
        "rates: a new WHO standard. World Health Organization, 2001.",
        [*range(0, 101, 5)],
        # The published percentages, times 1,000. They were rounded, and sum to 100.035.
        [8860, 8690, 8600, 8470, 8220, 7930, 7610, 7150, 6590, 6040, 5370,
         4550, 3720, 2960, 2210, 1520, 910, 440, 150, 40, 5],
    ),
    "european-2013": Population(
        "2013 European standard",
        "Eurostat. Revision of the European Standard Population. European Union, 2013.",
        [0, 1, *range(5, 96, 5)],
        [1000, 4000, 5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000,
         7000, 6500, 6000, 5500, 5000, 4000, 2500, 1500, 800, 200],
    ),
    "us-2000": Population(
        "2000 US standard",
        "The 2000 US standard million of the National Center for Health Statistics and the "
        "National Cancer Institute's SEER Program, from the Census Bureau's projections.",
        [0, 1, *range(5, 86, 5)],
        [13818, 55317, 72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851,
         72118, 62716, 48454, 38793, 34264, 31773, 26999, 17842, 15508],
    ),
}
# fmt: on
# A last group that starts here or later is open-ended in nearly every published table.
OPEN_FROM = 85


@estimator
def standard_population(name: Literal["who", "european-2013", "us-2000"]) -> pd.Series:
    """A published standard population, by age group.

    Parameters
    ----------
    name : {"who", "european-2013", "us-2000"}
        The World Health Organization's world standard for 2000-2025, whose rounded figures sum to
        100,035; Eurostat's 2013 European standard, of 100,000; or the 2000 US standard million.

    Returns
    -------
    Series
        The people in each group, indexed by its first age. The last group has no upper end.
        ``.attrs["credit"]`` names the source.

    See Also
    --------
    standardise : which takes these names as `standard`, and adds up the groups to fit the data's.

    Notes
    -----
    Chapter 02-framingham-incidence teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.rates.standard_population("european-2013").loc[85:].to_dict()
    {85: 1500, 90: 800, 95: 200}
    """
    standard = STANDARDS[name]
    sizes = pd.Series(standard.sizes, pd.Index(standard.ages, name="age"), name=standard.title)
    sizes.attrs["credit"] = standard.credit
    return sizes


def standard_sizes(
    name: str, labels: list[Any], to_age: float | None, breaks: Array | None
) -> tuple[Array, str]:
    """The standard's people in each labelled age group, and in words the ages that they cover."""
    standard = STANDARDS[name]
    lower, upper = np.array([_ends(label, standard.ages) for label in labels]).T
    order = np.argsort(lower)
    lower, upper = lower[order], upper[order]
    if breaks is not None and to_age is None:
        upper[-1] = breaks[-1]
    upper[:-1] = np.where(np.isnan(upper[:-1]), lower[1:], upper[:-1])
    if not np.isnan(upper[-1]):
        no_effect("to_age", where="when the data say where the last age group ends")
    elif to_age is not None:
        upper[-1] = number("to_age", to_age, above=lower[-1], infinite=True)
    else:
        upper[-1] = np.inf
        if lower[-1] < OPEN_FROM:
            warn(
                f"The last age group is taken as {lower[-1]:g} and over. Say where it ends with "
                "to_age=, which may be np.inf."
            )
    if (upper <= lower).any() or (upper[:-1] > lower[1:]).any():
        raise DataError(f"The age groups overlap or run backwards: {listing(labels, most=12)}.")
    oldest = standard.ages[-1]
    if oldest < upper[-1] < np.inf:
        if upper[-1] < 100:
            warn(
                f"The data end at age {upper[-1]:g}, but the {standard.title} has one group from "
                f"{oldest} up. All of its weight is used."
            )
        upper[-1] = np.inf
    edges = np.r_[standard.ages, np.inf]
    if (cutting := np.setdiff1d(np.r_[lower, upper], edges)).size:
        raise DataError(
            f"The {standard.title} cannot be divided at age {listing(cutting)}. Its groups start "
            f"at {listing(standard.ages[:3])}, and so on by fives to {oldest}. Use those groups "
            "or wider ones, each named by its first age or as in '40-49'."
        )
    if (gaps := upper[:-1][upper[:-1] < lower[1:]]).size:
        warn(f"No age group starts at {listing(gaps)}, so the standard has a gap there too.")
    below = np.r_[0, np.cumsum(standard.sizes)]
    sizes = below[np.searchsorted(edges, upper)] - below[np.searchsorted(edges, lower)]
    end = "and over" if np.isinf(upper[-1]) else f"to {upper[-1] - 1:g}"
    return sizes[np.argsort(order)], f"{standard.title}, ages {lower[0]:g} {end}"


def _ends(label: Any, ages: list[int]) -> tuple[float, float]:
    """The exact ages at which a group starts and ends. A lone first age leaves the end as NaN."""
    if isinstance(label, pd.Interval):
        # pd.cut(include_lowest=True) moves the first break down by 0.001.
        return round(label.left, 2), label.right
    if (first := as_number(label)) is not None:
        return first, np.nan
    text = re.sub(r"years?|\s", "", str(label).casefold())
    if found := re.fullmatch(r"(\d+)(?:\+|andover)|(?:>=|≥)(\d+)", text):
        return float(found[1] or found[2]), np.inf
    if found := re.fullmatch(r"(?:<|under)(\d+)", text):
        return 0.0, float(found[1])
    if found := re.fullmatch(r"(\d+)(?:-|\u2013|to)(\d+)", text):
        # Both 40-44 and 40-45 are written for the five years from 40.
        first, last = float(found[1]), float(found[2])
        return first, last if last > first and (last % 5 == 0 or last in ages) else last + 1
    raise DataError(
        f"A named standard needs strata that are age groups, but one is {label!r}. Use one column, "
        "with each group's first age or with labels such as '40-49' and '85+'."
    )
