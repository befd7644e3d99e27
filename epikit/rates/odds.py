"""The odds ratio of a 2x2 table."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, by_label, numbers
from epikit.core.estimator import estimator
from epikit.core.intervals import critical_value, two_sided_p
from epikit.core.result import Estimates
from epikit.errors import DataError, warn
from epikit.rates.cells import pair_phrase
from epikit.rates.conditional import Conditional


@estimator
def odds_ratio(
    events: ArrayLike,
    totals: ArrayLike,
    *,
    method: Literal["mid-p", "exact", "woolf"] = "mid-p",
    level: float = 0.95,
) -> Estimates:
    """The odds of the event in the first group over the odds in the second: ad / bc.

    a and b count the first group's people with and without the event, and c and d the second's.
    Nothing is added to a zero count.

    Parameters
    ----------
    events, totals : pair of int
        The people with the event, and all the people, in each group. The exposed come first.
    method : {"mid-p", "exact", "woolf"}
        "mid-p" and "exact" hold the table's margins fixed, as Fisher's test does, and their p-value
        is twice the smaller tail; "exact" is conservative. "woolf" gives normal limits for the log
        odds ratio, and the Wald p-value.
    level : float

    Returns
    -------
    Estimates
        One row: the odds ratio as `estimate`, with `lower`, `upper` and `p`. `se` is that of the
        log odds ratio, sqrt(1/a + 1/b + 1/c + 1/d), whatever the method.

    See Also
    --------
    two_by_two : to start from a table of people, or to adjust for strata.
    rate_ratio : when the denominators are person-time, not people.
    ek.regression.glm : to adjust the odds ratio by logistic regression.

    Notes
    -----
    Chapter 00a-two-by-two teaches the background.

    References
    ----------
    Rothman KJ, Greenland S, Lash TL. Modern Epidemiology, 3rd edition, chapter 14.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.rates.odds_ratio([10, 20], [100, 100], method="woolf").reading()
    'Odds ratio: 0.44 (0.20 to 1.01).'
    """
    events, totals = by_label(events=events, totals=totals)
    cases = numbers("events", events, at_least=0, whole=True)
    sizes = numbers("totals", totals, above=0, whole=True)
    if cases.shape != (2,) or sizes.shape != (2,):
        raise DataError("events and totals each need two numbers: the exposed, then the unexposed.")
    if (cases > sizes).any():
        raise DataError("A group has more events than its total.")
    if cases.sum() in (0, sizes.sum()):
        raise DataError("Everyone has the same outcome, so there are no odds to compare.")
    cells = np.column_stack([cases, sizes - cases]).ravel()
    with np.errstate(divide="ignore"):
        log_ratio, se = np.log(cells) @ [1, -1, -1, 1], np.sqrt((1 / cells).sum())
    if not cells.all():
        if method == "woolf":
            raise DataError("Woolf's limits need all four cells above 0. Use method='mid-p'.")
        warn("A cell is empty, so the odds ratio is 0 or infinite. One of its limits still holds.")
    if method == "woolf":
        limits = log_ratio + np.array([-1, 1]) * critical_value(level) * se
        p = two_sided_p(log_ratio / se)
    else:
        limits, p = _conditional(cells, 0.5 if method == "mid-p" else 1, level)
    values = [np.exp(log_ratio), se, *np.exp(limits), p]
    title = f"Odds ratio{pair_phrase('over', events, totals)}"
    return Estimates(
        table=pd.DataFrame([values], columns=["estimate", "se", "lower", "upper", "p"]),
        method=f"{title}, {'Woolf' if method == 'woolf' else method} limits",
        quantity="Odds ratio",
        ratio=True,
        n=int(sizes.sum()),
        level=level,
    )


def _conditional(cells: Array, own: float, level: float) -> tuple[Array, float]:
    """Log limits and p from the tables with these margins; `own` is the observed one's weight."""
    reach = np.ceil(1000 + 100 * np.sqrt(cells.min()))  # no table further off has any weight
    tables = Conditional(list(cells[:, None]), reach)
    p = 2 * min(tables.tail_chance(0, side, own) for side in (-1, 1))
    return np.array(tables.exact_limits(level, own)), min(p, 1)
