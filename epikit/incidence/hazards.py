"""Piecewise constant hazards for a disease and for the death that competes with it."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, sparse, special

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Groups, Names, Rows, as_list, complete_rows
from epikit.core.display import format_interval
from epikit.core.estimator import estimator
from epikit.core.formula import Design, design
from epikit.core.intervals import exponentiate
from epikit.core.model import Model, coefficients
from epikit.core.optimise import Maximum, newton, whitening
from epikit.core.result import Result, result_class
from epikit.core.rounding import restore_ties, snap
from epikit.errors import DataError, listing, warn
from epikit.survival._parametric.constant_hazards import PoissonProfile, piece_of, time_in_pieces

MOST_STRATA = 100


@result_class
class CohortHazards(Result):
    """The fitted hazards. `table` has the log hazard ratios, by outcome and term.

    Attributes
    ----------
    models : dict
        The whole fit for the event, then for the competing event if there is one, by name.
        Each has the log baseline hazards as its first coefficients.
    events : DataFrame
        The events of each kind and the person-time, in each stratum and period.
    breaks : ndarray
        The edges of the periods, from 0.
    longest : float
        The longest follow-up.
    seen : dict
        For each numeric predictor: its lowest value, its highest, and whether it takes no others.
    """

    models: dict[str, Model]
    events: pd.DataFrame
    breaks: Array
    longest: float
    strata: list[str]
    stratum_labels: list[Any]
    seen: dict[Any, tuple[float, float, bool]]

    @property
    def event(self) -> Model:
        """The model of the event itself."""
        return next(iter(self.models.values()))

    @property
    def ratios(self) -> pd.DataFrame:
        """The hazard ratios, with their limits."""
        return exponentiate(self.table)

    @estimator
    def predict(self, new: pd.DataFrame, horizon: float) -> pd.Series:
        """Each new person's risk of the event by `horizon`."""
        [end] = self.checked_horizons(number("horizon", horizon))
        rows = complete_rows(new, may_be_missing=self.strata)
        strata = self.stratum_codes(rows)
        risk, _ = self.risk(self.log_hazards(self.event.coding.matrix(new), strata), end)
        return pd.Series(np.where(strata < 0, np.nan, risk), index=new.index, name="risk")

    def checked_horizons(self, horizon: ArrayLike) -> Array:
        """The horizons in order, once they are known to lie within the fitted periods."""
        ends = np.unique(snap(numbers("horizon", horizon, above=0), [*self.breaks, self.longest]))
        if ends[-1] > self.breaks[-1]:
            raise DataError(
                f"The horizon {ends[-1]:g} is beyond the follow-up that was modelled, which ends "
                f"at {self.breaks[-1]:g}."
            )
        if ends[-1] > self.longest:
            warn(
                f"The horizon {ends[-1]:g} is beyond the longest follow-up, {self.longest:.4g}. "
                "The last period's hazards are carried forward."
            )
        return ends

    def stratum_codes(self, rows: Rows) -> Array:
        """Each row's position among the fitted strata; -1 where a value is missing."""
        return rows.among(self.strata, self.stratum_labels, "stratum")

    def log_hazards(self, x: Array, strata: Array) -> list[Array]:
        """For each model, the log hazards: a row per person and a column per period."""
        cells = len(self.events)
        return [
            coef[:cells].reshape(-1, len(self.breaks) - 1)[strata] + (x @ coef[cells:])[:, None]
            for coef in (model.coef.to_numpy() for model in self.models.values())
        ]

    def risk(self, log_hazards: list[Array], horizon: float) -> tuple[Array, list[Array]]:
        """Each person's risk by `horizon`, and its derivative in each of their log hazards."""
        widths = np.diff(np.minimum(self.breaks, horizon))
        hazards = [np.exp(values.clip(-300, 300)) for values in log_hazards]
        total = sum(hazards[1:], hazards[0])
        spent = total * widths
        entering = np.exp(-np.c_[np.zeros(len(spent)), np.cumsum(spent[:, :-1], axis=1)])
        stay = widths * special.exprel(-spent)  # the mean time in a period, once in it
        cases = hazards[0] * entering * stay
        risk = cases.sum(axis=1)
        later = risk[:, None] - np.cumsum(cases, axis=1)
        # Either hazard shortens the stay in its own period, and thins all later ones.
        slope = hazards[0] / total * entering * (widths * np.exp(-spent) - stay) - widths * later
        return risk, [cases + hazards[0] * slope, *(other * slope for other in hazards[1:])]

    def _shown(self) -> pd.DataFrame:
        return self.ratios.rename(columns={"estimate": "hazard ratio"})

    def _notes(self) -> list[str]:
        counts = ", ".join(f"{self.events[name].sum():,.0f} {name}" for name in self.models)
        return [f"Events: {counts}. Converged, with {len(self.events)} baseline hazards for each."]

    def reading(self) -> str:
        name = next(iter(self.models))
        parts = [
            f"{term} {format_interval(row.estimate, row.lower, row.upper)}"
            for term, row in self.ratios.loc[name].head(6).iterrows()
        ]
        return f"Hazard ratios for {name}: {'; '.join(parts)}."

    def figure(self) -> charts.Figure:
        axis = charts.Axis("estimate", "Hazard ratio", log=True)
        table = self.ratios.reset_index()
        return charts.forest(table, axis, label="term", series="outcome", reference=1)


@estimator
def cohort_hazards(
    data: pd.DataFrame,
    formula: str,
    *,
    time: str,
    event: str,
    breaks: ArrayLike,
    strata: Names = None,
    competing: str | None = None,
    competing_time: str | None = None,
    event_value: object = None,
    competing_value: object = None,
    count: str | None = None,
    level: float = 0.95,
) -> CohortHazards:
    """Fit proportional hazards that are constant within periods, for `attributable_fraction`.

    This is the piecewise exponential model: log hazard = a baseline for each period and stratum +
    terms. The estimates and their covariance are those of a Poisson regression on follow-up split
    at the `breaks`. With a competing event, follow-up stops at whichever comes first, and each
    event gets its own model with the same terms.

    Parameters
    ----------
    data : DataFrame
        One row for each person.
    formula : str
        The predictors, such as ``"sex + C(smoke)"``. For another reference level, write
        ``C(smoke, contr.treatment(2))``.
    time, event : str
        The time from entry to the event or to censoring, and which of the two it was.
    breaks : list of float
        The ends of the periods; a period includes its end. Follow-up is censored at the last break;
        make that infinite to keep it all.
    strata : str or list of str, optional
        Such as the birth cohort. Each stratum has its own baseline hazard in each period.
    competing, competing_time : str, optional
        Whether the person died, and when (by default, at `time`). A death at or after the event
        does not count. The time may be empty for those who did not die.
    event_value, competing_value : optional
        The values that mean yes, where they are not 1. They let both events share a column.
    count : str, optional
        How many people each row stands for.
    level : float

    Returns
    -------
    CohortHazards
        `table` has the log hazard ratios, a row for each outcome and term, and `ratios` the hazard
        ratios with limits. ``predict(new, horizon)`` gives each person's risk, and `events` counts
        the events and person-time in each period and stratum.

    See Also
    --------
    attributable_fraction : next, for the share of events that a change would prevent.
    ek.survival.cox : for hazard ratios alone, with no periods to choose.

    Notes
    -----
    Chapter 10-attributable-fraction teaches it.

    References
    ----------
    Laaksonen MA, Virtala E, Knekt P, Oja H, Härkänen T. SAS macros for calculation of population
    attributable fraction in a cohort study design. Journal of Statistical Software 2011;43(7).

    Examples
    --------
    >>> import epikit as ek
    >>> people = ek.datasets.load("olmsted_diabetes")
    >>> ek.incidence.cohort_hazards(
    ...     people, "fatty_liver", time="death_years", event="death", breaks=[5, 10, 20]
    ... ).reading()
    'Hazard ratios for death: fatty_liver 1.63 (1.33 to 2.01).'
    """
    if competing is None and (competing_time is not None or competing_value is not None):
        raise DataError("Name the column that says who had the competing event with competing=.")
    settings: dict[str, Any] = {"may_be_missing": competing_time, "count": count}
    used = (time, event, strata, competing)
    built = design(data, formula, *used, outcome=False, intercept=False, **settings)
    built.check_follow_up(time, competing_time)
    rows = built.rows
    if not built.names:
        raise DataError("The formula needs at least one predictor.")
    stop, flags = rows.numbers(time, at_least=0), {str(event): rows.binary(event, event_value)}
    [case] = flags.values()
    if rows.n_dropped and case.all():
        warn(f"Every complete row has the event. Is {time!r} empty for those who were censored?")
    if competing is not None:
        died = rows.binary(competing, competing_value, option="competing_value")
        death_time = rows.numbers(competing_time or time, at_least=0, missing=True)
        rows.refuse(
            died & np.isnan(death_time),
            f"Column {competing_time!r} has no time for a competing event",
            "Fill in or drop those rows.",
        )
        # Survivors often have no time of death, and dropping them would leave only the dead.
        stop, death_time = restore_ties(stop, np.where(np.isnan(death_time), stop, death_time))
        rows.refuse(
            case & died & (stop > death_time),
            "The event comes after the competing event",
            "Correct one of the two times.",
            show=[time, competing_time or time],
        )
        case = case & (stop <= death_time)
        names = [str(event), str(competing)]
        if event == competing:
            names = [f"{event} = {1 if v is None else v}" for v in (event_value, competing_value)]
            if names[0] == names[1]:
                raise DataError("The two events share a column, so give each its own value.")
        flags = dict(zip(names, (case, died & ~case & (death_time <= stop)), strict=True))
        stop = np.minimum(stop, death_time)

    stop = snap(stop, numbers("breaks", breaks, infinite=True))
    weights, groups = rows.counts(count), rows.keys(strata, most=MOST_STRATA)
    longest = float(stop[weights > 0].max())
    edges = _edges(breaks, longest)
    follow_up = _FollowUp(stop, weights, groups, edges, named=bool(as_list(strata)))
    events = {name: weights * (flag & (stop <= edges[-1])) for name, flag in flags.items()}
    table = follow_up.tabulate(events)
    models = {name: _fit(built, follow_up, name, values, level) for name, values in events.items()}
    effects = {name: model.table.iloc[len(table) :] for name, model in models.items()}
    numeric = [name for name in built.coding.columns if name not in built.coding.levels]
    return CohortHazards(
        table=pd.concat(effects, names=["outcome"]),
        models=models,
        events=table,
        breaks=edges,
        longest=longest,
        strata=as_list(strata),
        stratum_labels=groups.labels,
        seen={name: _range(rows.tied(name)) for name in numeric},
        method=f"Piecewise constant hazards of {' and '.join(models)}",
        n=int(weights.sum()),
        n_dropped=rows.n_dropped,
        level=level,
    )


def _range(values: Array) -> tuple[float, float, bool]:
    low, high = float(values.min()), float(values.max())
    return low, high, bool(((values == low) | (values == high)).all())


def _edges(breaks: ArrayLike, longest: float) -> Array:
    given = numbers("breaks", breaks, at_least=0, infinite=True)
    if (given[1:] <= given[:-1]).any() or given[-1] == 0:
        raise DataError(f"breaks must rise from 0, as in [5, 10, 20], not {listing(given)}.")
    edges = np.union1d(0, given)
    if edges[-2] >= longest:
        raise DataError(
            f"Nobody is followed beyond {longest:g}, so the period from {edges[-2]:g} is empty. "
            "Drop the later breaks."
        )
    return np.where(np.isinf(edges), longest, edges)


class _FollowUp:
    """Person-time as a matrix of people x cells, a cell being one period in one stratum."""

    def __init__(
        self, stop: Array, weights: Array, strata: Groups, edges: Array, *, named: bool
    ) -> None:
        periods = len(edges) - 1
        spent = time_in_pieces(stop, edges) * weights[:, None]
        cells = strata.codes[:, None] * periods + np.arange(periods)
        self.time = sparse.csr_array(
            (spent.ravel(), cells.ravel(), np.arange(len(stop) + 1) * periods),
            shape=(len(stop), len(strata) * periods),
        )
        self.last_cell = cells[:, 0] + piece_of(stop, edges)
        self.strata, self.weights, self.periods = strata, weights, periods
        spans = [f"({a:g}, {b:g}]" for a, b in pairwise(edges)]
        self.names = [f"{s} in {g}" if named else s for g in strata.labels for s in spans]

    def count(self, events: Array) -> Array:
        return np.bincount(self.last_cell, events, minlength=len(self.names))

    def tabulate(self, events: dict[str, Array]) -> pd.DataFrame:
        """The events and person-time of each cell, none of which may be empty."""
        columns = {name: self.count(values) for name, values in events.items()}
        columns["person_time"] = self.time.sum(axis=0)
        table = pd.DataFrame(columns, index=pd.Index(self.names, name="cell"))
        for name, values in columns.items():
            if (values == 0).any():
                lacking = "person-time" if name == "person_time" else f"events of {name!r}"
                raise DataError(
                    f"{(values == 0).sum()} of {len(table)} baseline cells have no {lacking}, and "
                    f"so no finite log hazard: {listing(table.index[values == 0], most=3)}. "
                    "Use fewer breaks or wider strata."
                )
        return table


def _fit(built: Design, follow_up: _FollowUp, name: str, events: Array, level: float) -> Model:
    """Fit the slopes with the baselines profiled out: each is its events over weighted time."""
    x, strata, time = built.x, follow_up.strata, follow_up.time
    size, counts = len(strata), follow_up.count(events)
    full = np.c_[np.eye(size)[strata.codes], x]
    constants = [f"the baseline of {label}" for label in strata.labels]
    present = follow_up.weights > 0
    rotation = whitening(full[present], [*constants, *built.names])[:, size:]
    z = full @ rotation  # centred within each stratum
    del full
    profile = PoissonProfile(z, time, counts, events @ z)
    peak = newton(profile.derivatives, np.zeros(x.shape[1]))
    slopes = peak.mapped(rotation[size:])
    _, totals, means = profile.at_risk(peak.x, x)
    baseline = np.log(counts / totals) + np.repeat(rotation[:size] @ peak.x, follow_up.periods)
    carry = np.r_[-means, np.eye(x.shape[1])]
    cov = carry @ slopes.cov @ carry.T + linalg.block_diag(np.diag(1 / counts), 0 * slopes.cov)
    loglik = peak.loglik + counts @ (np.log(counts) - 1)
    drift = np.r_[np.zeros(len(counts)), slopes.drift]
    maximum = Maximum(np.r_[baseline, slopes.x], loglik, cov, drift, peak.iterations)
    return Model(
        **coefficients(maximum, [*follow_up.names, *built.names], level),
        method=f"Piecewise constant hazard of {name}",
        loglik=float(loglik),
        coding=built.coding,
        ratio_name="hazard ratio",
        n=int(follow_up.weights.sum()),
        n_dropped=built.rows.n_dropped,
    )
