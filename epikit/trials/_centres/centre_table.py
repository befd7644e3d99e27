"""A multi-centre trial as one 2x2 table per centre, and each centre's own effect."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Names, Rows, complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import wald_table
from epikit.core.options import CentreMeasure
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, listing, warn

# Each measure is a difference between the arms on the scale of a link.
LINK_OF = {"odds-ratio": "logit", "risk-ratio": "log", "risk-difference": "identity"}
# Half each way, so that a random treatment effect spreads both arms alike.
ARM_CODES = np.array([0.5, -0.5])


@dataclass(frozen=True)
class Centres:
    """Successes and failures, a row per centre, with the treated arm in column 0."""

    successes: Array
    failures: Array
    labels: pd.Index
    n: int
    n_dropped: int

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def sizes(self) -> Array:
        return self.successes + self.failures

    @property
    def cells(self) -> tuple[Array, Array, Array, Array]:
        """a and b, the treated successes and failures; then the controls' c and d."""
        (a, c), (b, d) = self.successes.T, self.failures.T
        return a, b, c, d

    @property
    def counted(self) -> dict[str, Any]:
        return {"n": self.n, "n_dropped": self.n_dropped}

    def __getitem__(self, kept: Any) -> "Centres":
        parts = {name: getattr(self, name)[kept] for name in ("successes", "failures", "labels")}
        return replace(self, **parts)

    def informative(self, measure: str) -> "Centres":
        """The centres that can estimate the measure by themselves. Warns of the others."""
        useful = self.sizes.all(axis=1)
        if not useful.all():
            warn(f"Left out, as only one arm has patients: centre {listing(self.labels[~useful])}.")
        flat = useful & ~self.successes.any(axis=1) & (measure != "risk-difference")
        flat |= useful & ~self.failures.any(axis=1) & (measure == "odds-ratio")
        if flat.any():
            warn(
                f"Everyone has the same outcome in centre {listing(self.labels[flat])}, which "
                f"therefore says nothing about the {measure.replace('-', ' ')}."
            )
        if not (useful & ~flat).any():
            raise DataError(
                "No centre has both arms and both outcomes, so nothing can be compared."
            )
        return self[useful & ~flat]

    def collapsed(self) -> "Centres":
        totals = {name: getattr(self, name).sum(axis=0)[None] for name in ("successes", "failures")}
        return replace(self, **totals, labels=pd.Index(["collapsed"]))

    def effects(self, measure: str) -> tuple[Array, Array]:
        """Each centre's effect on the link scale, and its Wald variance. 0/0 is NaN."""
        with np.errstate(divide="ignore", invalid="ignore"):
            p, q = self.successes / self.sizes, self.failures / self.sizes
            value, variance = {
                "odds-ratio": (np.log(p / q), 1 / self.successes + 1 / self.failures),
                "risk-ratio": (np.log(p), q / self.successes),
                "risk-difference": (p, p * q / self.sizes),
            }[measure]
            return value[:, 0] - value[:, 1], variance.sum(axis=1)

    def constant(self) -> float:
        """The binomial coefficients' part of a log-likelihood."""
        parts = special.gammaln(np.array([self.sizes, self.successes, self.failures]) + 1)
        return float((parts[0] - parts[1] - parts[2]).sum())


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


def effect_table(value: Any, se: Any, names: Any, measure: str, level: float) -> pd.DataFrame:
    """Wald limits from the link scale; a ratio is shown as such, with the se of its log."""
    se = np.where(np.isfinite(se) & (np.asarray(se) > 0), se, np.nan)
    table = wald_table(value, se, names, level)
    if measure.endswith("ratio"):
        with np.errstate(over="ignore"):
            return table.assign(
                **{end: np.exp(table[end]) for end in ("estimate", "lower", "upper")}
            )
    return table


def mantel_haenszel(centres: Centres, measure: str) -> tuple[float, float]:
    """The pooled effect on the link scale and its standard error, valid for sparse centres too.

    The variances are those of Robins, Breslow and Greenland; Greenland and Robins; and Sato.
    """
    (a, b, c, d), (n1, n2) = centres.cells, centres.sizes.T
    total = n1 + n2
    if measure == "risk-difference":
        weight = (n1 * n2 / total).sum()
        difference = ((a * n2 - c * n1) / total).sum() / weight
        p = (n1**2 * c - n2**2 * a + n1 * n2 * (n2 - n1) / 2) / total**2
        variance = difference * p.sum() + ((a * d + b * c) / (2 * total)).sum()
        return difference, np.sqrt(max(variance, 0)) / weight
    r, s = (a * d, b * c) if measure == "odds-ratio" else (a * n2, c * n1)
    r, s = r / total, s / total
    top, bottom = r.sum(), s.sum()
    if top == 0 or bottom == 0:
        return (np.inf if top else -np.inf), np.nan
    if measure == "odds-ratio":
        p = (a + d) / total
        variance = (p / top + (1 - p) / bottom) @ (r / top + s / bottom) / 2
    else:
        variance = ((n1 * n2 * (a + c) - a * c * total) / total**2).sum() / (top * bottom)
    return np.log(top / bottom), np.sqrt(max(variance, 0))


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
