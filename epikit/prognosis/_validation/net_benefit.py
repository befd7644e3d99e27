"""Net benefit: whether acting on a predicted risk does more good than harm."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import numbers
from epikit.core.columns import Names, as_list, complete_rows
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.core.rounding import snap
from epikit.errors import DataError, warn
from epikit.prognosis._validation.horizon_outcomes import read_outcomes

EVERYONE, NOBODY = "treat everyone", "treat nobody"


@result_class
class NetBenefit(Result):
    """The net benefit of each policy, a column each, at each threshold."""

    def reading(self) -> str:
        name = self.table.columns[0]
        better = self.table[name] > self.table[[EVERYONE, NOBODY]].max(axis=1) + 1e-12
        return (
            f"Acting on {name} beats treating everyone or nobody at {better.sum()} of "
            f"{len(better)} thresholds."
        )

    def figure(self) -> charts.Figure:
        long = self.table.melt(var_name="policy", value_name="benefit", ignore_index=False)
        top = 1.05 * max(long["benefit"].max(), 0.01)
        x = charts.Axis("threshold", "Risk at which you would act", format="%")
        y = charts.Axis("benefit", "Net benefit per person", (-top / 5, top))
        return charts.lines(long, x, y, series="policy")


@estimator
def net_benefit(
    data: pd.DataFrame,
    risk: Names,
    *,
    outcome: str | None = None,
    time: str | None = None,
    event: str | None = None,
    horizon: float | None = None,
    event_value: object = None,
    thresholds: Sequence[float] | None = None,
    count: str | None = None,
) -> NetBenefit:
    """A decision curve: (true positives - false positives x t/(1 - t)) / n at each threshold t.

    Those whose risk is at least t are treated. Under censoring, the share of them who are true
    positives is their Kaplan-Meier risk. On the data that built a model the curve is optimistic.

    Parameters
    ----------
    data : DataFrame
    risk : str or list of str
        One or more columns of predicted probabilities.
    outcome : str, optional
        A yes-or-no outcome. Give this, or `time`, `event` and `horizon`.
    time, event : str, optional
    horizon : float, optional
        The time by which `risk` predicts the event.
    event_value : optional
    thresholds : list of float, optional
        By default 5%, 10%, ..., 95%.
    count : str, optional

    Returns
    -------
    NetBenefit
        `.table` has a row per threshold, and a column for each of `risk`, "treat everyone" and
        "treat nobody". Values are net true positives per person, so higher is better. `.chart()`
        draws the decision curve.

    See Also
    --------
    calibration : to check the risks themselves, since wrong risks lower the net benefit.

    Notes
    -----
    Chapter 13-prognostic-models teaches it.

    References
    ----------
    Vickers AJ, Elkin EB. Medical Decision Making 2006;26:565-574.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> four = pd.DataFrame({"risk": [0.1, 0.3, 0.6, 0.8], "ill": [0, 0, 1, 1]})
    >>> ek.prognosis.net_benefit(four, "risk", outcome="ill", thresholds=[0.2]).table
                 risk  treat everyone  treat nobody
    threshold
    0.2        0.4375           0.375           0.0
    """
    names = as_list(risk)
    if not names:
        raise DataError("Name at least one column of predicted risks.")
    rows = complete_rows(data, names, outcome, time, event, count)
    outcomes = read_outcomes(rows, outcome, time, event, event_value, horizon)
    people = rows.counts(count)
    given = np.arange(1, 20) / 20 if thresholds is None else thresholds
    cutoffs = np.unique(numbers("thresholds", given, above=0, below=1))
    policies = {name: rows.numbers(name, at_least=0, at_most=1) for name in names}
    table = pd.DataFrame(index=pd.Index(cutoffs, name="threshold"))
    for name, predicted in (policies | {EVERYONE: np.ones(rows.n)}).items():
        treated = [people * (snap(predicted, cutoff) >= cutoff) for cutoff in cutoffs]
        share = np.array([group.sum() for group in treated]) / people.sum()
        right = np.array([outcomes.risk(group)[0] if group.any() else 0 for group in treated])
        table[name] = share * (right - (1 - right) * cutoffs / (1 - cutoffs))
    if table.isna().any(axis=None):
        warn("At some thresholds none of the treated is followed to the horizon; these are blank.")
    return NetBenefit(
        table=table.assign(**{NOBODY: 0.0}),
        method="Net benefit",
        n=int(people.sum()),
        n_dropped=rows.n_dropped,
    )
