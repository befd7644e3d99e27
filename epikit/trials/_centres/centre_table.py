"""A multi-centre trial as one 2x2 table per centre, and each centre's own effect."""

from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import number
from epikit.core.columns import Names, Rows, complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.options import CentreMeasure
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, listing, warn
from epikit.rates.fourfold import Centres, effect_table, mantel_haenszel

# Each measure is a difference between the arms on the scale of a link.
LINK_OF = {"odds-ratio": "logit", "risk-ratio": "log", "risk-difference": "identity"}
# Half each way, so that a random treatment effect spreads both arms alike.
ARM_CODES = np.array([0.5, -0.5])


def read_centres(
    data: pd.DataFrame,
    events: str,
    trials: str | None,
    treatment: str,
    strata: Names,
    treatment_value: object,
    event_value: object,
    count: str | None,
    add: float = 0,
    also: Names = None,
) -> tuple[Centres, Rows]:
    """Add up rows of patients, or of groups of them, by centre and arm."""
    add = number("add", add, at_least=0)
    rows = complete_rows(data, events, trials, treatment, strata, count, also)
    if trials is None:
        successes, sizes = rows.binary(events, event_value).astype(float), np.ones(rows.n)
    else:
        no_effect("event_value", where="with trials=, where the events are a count")
        successes, sizes = rows.numbers(events, at_least=0), rows.weights(trials)
        rows.refuse(successes > sizes, "There are more events than trials", show=[events, trials])
    treated = rows.binary(treatment, treatment_value, option="treatment_value")
    arms = rows.groups(treatment).labels
    if len(arms) != 2:
        raise DataError(f"Column {treatment!r} must have two arms, not {listing(arms)}.")
    groups, repeats = rows.groups(strata, most=None), rows.counts(count)
    yes, no = (
        np.column_stack([groups.sum(repeats * values * arm) for arm in (treated, ~treated)])
        for values in (successes, sizes - successes)
    )
    if not (yes.any() and no.any()):
        raise DataError(f"Every patient has the same outcome in column {events!r}.")
    if not (yes + no).any(axis=0).all():
        raise DataError(f"One arm in column {treatment!r} has no patients.")
    labels = pd.Index(groups.labels, name="centre")
    extra = add * (yes + no > 0)  # a constant must not invent an arm that a centre lacks
    centres = Centres(yes + extra, no + extra, labels, round((yes + no).sum()), rows.n_dropped)
    return centres[(yes + no).any(axis=1)], rows


def quantity_of(measure: str) -> dict[str, Any]:
    """The fields of `Estimates` that a measure fixes."""
    return {"quantity": measure.replace("-", " ").capitalize(), "ratio": measure.endswith("ratio")}


@result_class
class CentreTable(Estimates):
    """`table` has each centre's risks and effect. Its last row, "collapsed", ignores centres."""

    def _notes(self) -> list[str]:
        return ["The collapsed row ignores the centres, and can mislead (Simpson's paradox)."]

    def _shown(self) -> pd.DataFrame:
        return self.table.drop(columns="se")


@estimator
def centre_table(
    data: pd.DataFrame,
    *,
    events: str,
    treatment: str,
    strata: Names,
    trials: str | None = None,
    treatment_value: object = None,
    event_value: object = None,
    count: str | None = None,
    measure: CentreMeasure = "odds-ratio",
    level: float = 0.95,
) -> CentreTable:
    """Each centre's own risks and effect, with Wald limits where they exist.

    Nothing is added to a zero cell: a ratio may be 0 or infinite, and 0/0 is left empty.

    Parameters
    ----------
    data : DataFrame
        A row per patient, or per centre and arm.
    events : str
        A yes/no outcome or, with `trials`, the number of successes.
    treatment, strata : str
        The two arms, and the centre.
    trials : str, optional
        The patients in each row.
    treatment_value, event_value : optional
        The values that mean treated and success, where they are not 1, True or yes.
    count : str, optional
        How many identical rows each row stands for.
    measure : {"odds-ratio", "risk-ratio", "risk-difference"}
    level : float

    Returns
    -------
    CentreTable
        `.table` has a row per centre, then "collapsed" for all patients as one table: `patients`,
        the `treated` and `control` risks, and the effect's `estimate`, `se`, `lower` and `upper`.
        For a ratio, `se` is that of its log.

    See Also
    --------
    pool_centres : next, for one effect that allows for the centres.
    centre_interaction : to test whether the effects differ.

    Notes
    -----
    Chapter 20-multicentre teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.centre_table(
    ...     ek.datasets.load("cream_trial_centres"), events="successes", trials="total",
    ...     treatment="arm", treatment_value="drug", strata="centre",
    ... ).estimate.round(2).tolist()
    [1.19, 1.82, 4.8, 2.29, inf, inf, 2.0, 0.33, 1.5]
    """
    named = quantity_of(measure)
    centres, _ = read_centres(
        data, events, trials, treatment, strata, treatment_value, event_value, count
    )
    pooled, _ = mantel_haenszel(centres.informative(measure), measure)
    crude = centres.collapsed().effects(measure)[0][0]
    if np.sign(crude) * np.sign(pooled) < 0:
        warn("Simpson's paradox: the collapsed table and the centres point in opposite directions.")
    table = pd.concat(
        [own_effects(part, measure, level) for part in (centres, centres.collapsed())]
    )
    return CentreTable(
        table=table.rename_axis("centre"),
        method=f"{named['quantity']} in each centre",
        **named,
        **centres.counted,
        unit="patients",
        level=level,
    )


def own_effects(centres: Centres, measure: str, level: float) -> pd.DataFrame:
    """A row per centre: its patients, the two risks, and the effect between them."""
    value, variance = centres.effects(measure)
    risks = centres.successes / np.where(centres.sizes > 0, centres.sizes, np.nan)
    table = effect_table(value, np.sqrt(variance), centres.labels, measure, level)
    first = {"patients": centres.sizes.sum(axis=1), "treated": risks[:, 0], "control": risks[:, 1]}
    columns = {name: column.to_numpy() for name, column in table.drop(columns="p").items()}
    return pd.DataFrame(first | columns, centres.labels)  # type: ignore[operator]


def centre_forest(rows: pd.DataFrame, axis: charts.Axis, kinds: list[str]) -> charts.Figure:
    """A forest plot in which an estimate beyond a fixed axis, or infinite, sits at its edge."""
    if axis.domain is not None:
        rows = rows.assign(estimate=rows["estimate"].clip(*axis.domain))
    return charts.forest(
        rows, axis, series=charts.Axis("kind", domain=kinds), reference=int(axis.log)
    )
