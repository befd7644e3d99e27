"""The follow-up diagram: a line per person, from entry to exit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator
from epikit.core.result import Result, result_class
from epikit.core.rounding import snap
from epikit.survival._follow_up.split_and_landmark import switch_times
from epikit.survival.risksets import follow_up

MOST_LINES = 150


@result_class
class Timelines(Result):
    """A follow-up diagram. `table` has a row per person: `start`, `switch`, `stop`, `event`."""

    time_label: str
    switch_label: str | None
    group_order: tuple[str, ...]

    def reading(self) -> str:
        shown = f"; an evenly spaced {MOST_LINES} are drawn" if self.n > MOST_LINES else ""
        return f"{self.n:,} people, of whom {self.table['event'].sum():,} had the event{shown}."

    def figure(self, x: charts.Axis | None = None) -> charts.Figure:
        """The lines, with a dot for each event. `x` (column "start") replaces the time axis."""
        x = x or charts.Axis("start", self.time_label)
        picked = np.linspace(0, self.n - 1, min(self.n, MOST_LINES)).astype(int)
        people = self.table.iloc[picked].assign(row=picked + 1.0)
        y = charts.Axis("row", "People", (self.n + 1, 0))
        pieces, series = people, None
        if self.group_order:
            series = charts.Axis("group", domain=self.group_order)
        elif self.switch_label is not None:
            words = [f"before {self.switch_label}", "after it"]
            before = people.assign(stop=people["switch"].fillna(people["stop"]), group=words[0])
            later = people.assign(start=people["switch"], group=words[1]).dropna(subset="switch")
            pieces, series = pd.concat([before, later]), charts.Axis("group", domain=words)
        few = len(people) <= 50
        figure = charts.segments(
            pieces, x, y, x2="stop", series=series, thickness=3 if few else 1.5, muted=not series
        )
        if not few:  # dashes on crowded lines merge into stripes
            figure = replace(figure, layers=(replace(figure.layers[0], cues=("color",)),))
        ends = people[people["event"]].assign(start=lambda table: table["stop"])
        figure += charts.points(ends, x, y, size=40 if few else 12, muted=True, opacity=1)
        if self.group_order and self.switch_label is not None:
            marks = people.assign(start=people["switch"]).dropna(subset="switch")
            figure += charts.points(marks, x, y, name=self.switch_label, size=40 if few else 16)
        return figure.options(alt="A line for each person's follow-up, with a dot at an event.")


@estimator
def timelines(
    data: pd.DataFrame,
    *,
    time: str,
    event: str,
    entry: str | None = None,
    switch: str | None = None,
    by: str | None = None,
    event_value: object = None,
) -> Timelines:
    """A follow-up diagram, sorted by entry and then by exit. A grey dot marks an event.

    Parameters
    ----------
    data : DataFrame
    time, event, entry, event_value
        As in `kaplan_meier`.
    switch : str, optional
        The time at which an exposure starts; missing for never.
    by : str, optional
        Colours the lines. A categorical column keeps its colours when a level is empty.

    Returns
    -------
    Timelines
        `.chart()` draws the diagram, with at most 150 people. `.table` has a row for everyone:
        `start`, `switch` (missing if there is none during follow-up), `stop`, `event`, and `group`
        if `by` is given.

    See Also
    --------
    kaplan_meier : to turn the same follow-up into a survival curve.
    split : to cut each line at its switch, for analysis.

    Notes
    -----
    Chapter 06-survival teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"days": [90, 30], "died": [1, 0], "operation": [20, None]})
    >>> ek.survival.timelines(data, time="days", event="died", switch="operation").reading()
    '2 people, of whom 1 had the event.'
    """
    rows = complete_rows(data, time, event, entry, by, may_be_missing=switch)
    status = rows.binary(event, event_value)
    records = follow_up(rows, status, time=time, entry=entry, closed="both")
    starts = np.zeros(rows.n) if entry is None else records.entry
    changes = np.full(rows.n, np.inf) if switch is None else switch_times(rows, switch)
    changes = np.where(
        snap(changes, records.time) <= records.time, np.maximum(changes, starts), np.nan
    )
    columns = {"start": starts, "switch": changes, "stop": records.time, "event": status}
    order: list[object] = []
    if by is not None:
        groups = rows.groups(by)
        columns["group"] = np.array([str(label) for label in groups.labels])[groups.codes]
        order = list(getattr(data[by].dtype, "categories", groups.labels))
    return Timelines(
        table=pd.DataFrame(columns, rows.frame.index).sort_values(["start", "stop"]),
        method="Follow-up of each person",
        time_label=str(time),
        switch_label=None if switch is None else str(switch).replace("_", " "),
        group_order=tuple(map(str, order)),
        n=rows.n,
        n_dropped=rows.n_dropped,
    )
