"""Petersen's and Chapman's estimates, from each pair of lists."""

import numpy as np

from epikit.capture.lists import ListData, read_lists
from epikit.capture.size import PopulationSize, described, size_table, warn_below_known
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.errors import listing, warn

FEW_MATCHES = 7


@estimator
def pairs(
    data: ListData, *, lists: Names = None, count: str | None = None, level: float = 0.95
) -> PopulationSize:
    """The population size from every pair of lists, taken as independent.

    With n1 and n2 people on the lists and B on both, Petersen's estimate is n1 n2 / B.
    Chapman's, (n1 + 1)(n2 + 1) / (B + 1) - 1, is less biased; its variance is
    (n1 + 1)(n2 + 1)(n1 - B)(n2 - B) / ((B + 1)² (B + 2)). Positive dependence makes both too
    low, and negative dependence too high. The data are as in `histories`.

    Returns
    -------
    PopulationSize
        A row for each pair of lists: Chapman's `estimate` with the limits of `log_interval`, the
        `petersen` estimate, and the people on `both` lists and `seen` on either.

    See Also
    --------
    loglinear : with three or more lists, to allow for their dependence.
    sensitivity : to see what dependence between two lists would do.

    Notes
    -----
    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.capture.pairs({"10": 86, "01": 73, "11": 49}).reading()
    'Population 334 (289 to 403); the lists hold 208, or 62%.'
    """
    found = read_lists(data, lists, count)
    found.require_overlap()
    j, k = np.triu_indices(found.n_lists, 1)
    names = np.array([f"{found.names[a]}, {found.names[b]}" for a, b in zip(j, k, strict=True)])
    both = ((found.member.T * found.counts) @ found.member)[j, k]
    first, second = found.sizes[j], found.sizes[k]
    seen = first + second - both
    missed = np.maximum((first - both) * (second - both), 0) / (both + 1)
    variance = (first + 1) * (second + 1) * missed / ((both + 1) * (both + 2))
    table = size_table(seen + missed, np.sqrt(variance), seen, names.tolist(), level)
    table["petersen"] = first * second / np.where(both > 0, both, np.nan)
    reservations = {
        "No one is on both of {}: Petersen's estimate does not exist, and Chapman's is no more "
        "than a rough lower bound.": both == 0,
        f"Fewer than {FEW_MATCHES} people are on both of {{}}, so the estimate may be much too "
        "low.": (both > 0) & (both < FEW_MATCHES),
        "One list of {} lies wholly within the other, so no one is estimated to be missing, and "
        "there are no limits. Was one compiled from the other?": table["lower"].isna().to_numpy(),
    }
    for message, affected in reservations.items():
        if affected.any():
            warn(message.format(listing(names[affected])))
    warn_below_known(table["estimate"], found, names.tolist())
    return PopulationSize(
        table=table.assign(both=both, seen=seen),
        method="Chapman's estimate from each pair of lists",
        **described(found, level),
    )
