"""The outcome along a marker, drawn before any cut is tried."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.display import format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.result import Result, result_class
from epikit.errors import collect_warnings, warn
from epikit.prognosis._cutpoints.scan import Marked, marked_people
from epikit.regression.lowess import lowess
from epikit.survival import cox, kaplan_meier

_MOST_POINTS = 1000


@result_class
class MarkerProfile(Result):
    """`table` has each group's mean marker, and its `share` with the outcome or its `time`.

    Attributes
    ----------
    curve : DataFrame
        The `estimate` along the `marker`: the lowess share, or the time that the Cox model
        predicts. A time is missing where survival never falls far enough.
    """

    curve: pd.DataFrame
    people: Marked
    marker: str
    quantity: str

    def _notes(self) -> list[str]:
        return ["An empty time was not reached."] if self.table.isna().any(axis=None) else []

    def reading(self) -> str:
        spec = "{:.0%}".format if self.people.time is None else format_number
        first, last = (spec(value) or "not reached" for value in self.table.iloc[[0, -1], -1])
        return f"{self.quantity}: {first} in the lowest group, {last} in the highest."

    def figure(self) -> charts.Figure:
        """The people, the groups and the curve."""
        shown = self.people.frame().iloc[:: len(self.people) // _MOST_POINTS + 1]
        x, binary = charts.Axis("marker", self.marker), self.people.time is None
        if binary:
            y = charts.Axis("share", self.quantity, (0, 1), format="%")
            raw = charts.points(shown.assign(share=1.0 * shown["event"]), x, y, size=20, muted=True)
        else:
            y = charts.Axis("time", self.quantity)
            shown = shown.assign(kind=np.where(shown["event"], "event", "censored"))
            kinds = charts.Axis("kind", domain=["censored", "event"])
            raw = charts.points(shown, x, y, series=kinds, size=20, opacity=0.5)
        name = "lowess" if binary else "Cox model"
        curve = charts.lines(self.curve, x, replace(y, column="estimate"), name=name)
        return curve + raw + charts.points(self.table, x, y, name="groups", size=130)


@estimator
def marker_profile(
    data: pd.DataFrame,
    marker: str,
    *,
    outcome: str | None = None,
    time: str | None = None,
    event: str | None = None,
    event_value: object = None,
    count: str | None = None,
    groups: int = 7,
    span: float = 0.7,
    survival: float = 0.5,
) -> MarkerProfile:
    """Summarise an outcome in quantile groups of a marker, and as a curve.

    For a yes-or-no `outcome`: each group's share, and a lowess curve without robustness steps, kept
    within 0 to 1. For `time` and `event`: the first event time at which survival is at most
    `survival`, by Kaplan-Meier in each group and by a Cox model that is linear in the marker. The
    Cox curve can only rise or only fall, so look to the groups for a threshold or a U shape.

    Parameters
    ----------
    data, marker, outcome, time, event, event_value, count
        As in `find_cutpoint`.
    groups : int
        Tied values stay together, so there may be fewer.
    span : float
        The share of the people used for each point of the lowess curve; larger is smoother.
    survival : float
        0.5 gives median survival times. Raise it when few have the event.

    Returns
    -------
    MarkerProfile
        `.table` has a row per group, lowest first: its mean `marker`, `n`, `events`, and the
        `share` with the outcome or the survival `time`. `.curve` has the smooth curve, and
        `.chart()` draws both.

    See Also
    --------
    find_cutpoint : next, if the picture suggests a threshold.

    Notes
    -----
    Chapter 11-cutpoints teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> births = ek.datasets.load("mother_weight_low_birth")
    >>> found = ek.prognosis.marker_profile(births, "mother_weight_lb", outcome="low_birth_weight")
    >>> len(found.table), int(found.table["events"].sum())
    (7, 59)
    """
    people, n_dropped = marked_people(data, marker, outcome, time, event, event_value, count)
    parts = int(number("groups", groups, at_least=1, at_most=100, whole=True))
    x, frame = people.marker, people.frame()
    edges = np.quantile(x, np.arange(1, parts) / parts, method="inverted_cdf")
    frame["group"] = np.unique(np.searchsorted(edges, x), return_inverse=True)[1] + 1
    table = frame.groupby("group").agg(
        marker=("marker", "mean"), n=("event", "size"), events=("event", "sum")
    )
    grid = np.linspace(x[0], x[-1], 100)
    if people.time is None:
        no_effect("survival", where="on a yes-or-no outcome")
        table["share"], quantity = table["events"] / table["n"], f"Share with {outcome}"
        curve = lowess(x, 1.0 * people.event, grid, span=span).clip(0, 1)
    else:
        no_effect("span", where="on times, whose curve is a Cox model's")
        level = number("survival", survival, above=0, below=1)
        with collect_warnings():  # a group without events simply never gets there
            steps = kaplan_meier(frame, time="time", event="event", by="group").table
        table["time"] = steps[steps["estimate"] <= level + 1e-12].groupby("group")["time"].min()
        curve, quantity = (
            _predicted_times(frame, grid, level),
            f"{time} until {level:.0%} are event-free",
        )
        if np.isnan(curve).all():
            warn(f"Survival never falls to {level:.0%}. Raise survival=.")
    return MarkerProfile(
        table=table,
        curve=pd.DataFrame({"marker": grid, "estimate": curve}),
        people=people,
        marker=marker,
        quantity=quantity,
        method=f"{quantity}, by {marker}",
        n=len(people),
        n_dropped=n_dropped,
    )


def _predicted_times(frame: pd.DataFrame, grid: Array, survival: float) -> Array:
    fit = cox(frame, "marker", time="time", event="event")
    baseline = fit.baseline_hazard(centred=True)
    ratios = fit.predict(pd.DataFrame({"marker": grid}))["estimate"].to_numpy().clip(1e-300)
    first = np.searchsorted(baseline["estimate"], -np.log(survival) / ratios)
    return np.append(baseline["time"], np.nan)[first]
