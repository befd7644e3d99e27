"""Turnbull's survival curve for interval-censored times, and imputed times to compare it with."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Names
from epikit.core.display import format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import tail
from epikit.core.options import Closed
from epikit.core.resample import replicate
from epikit.core.result import Result, result_class
from epikit.core.rounding import snap
from epikit.errors import ConvergenceError, DataError, warn
from epikit.survival._interval_censored.free_baseline import Classes
from epikit.survival._interval_censored.intervals import Brackets, interval_rows

CERTIFIED = 1e-6
_MOST_BOXES = 400


@dataclass(frozen=True)
class Falls:
    """A curve that falls by `mass` somewhere between each `start` and `end`."""

    start: Array
    end: Array
    mass: Array

    @classmethod
    def of(cls, classes: Classes, mass: Array) -> "Falls":
        return cls(classes.start[mass > 0], classes.end[mass > 0], mass[mass > 0])

    @property
    def heights(self) -> Array:
        """Survival before each fall, and then 0."""
        return np.minimum(np.r_[1, np.cumsum(self.mass[:0:-1])[::-1], 0], 1)

    def at(self, times: Array) -> tuple[Array, Array, Array]:
        """Survival at `times`, interpolated within a fall, and its lowest and highest values."""
        times = snap(times, np.r_[self.start, self.end])
        done = np.searchsorted(self.end, times, "right")
        box = np.minimum(done, len(self.end) - 1)
        inside = (done < len(self.end)) & (times > self.start[box])
        top, bottom = self.heights[done], self.heights[done + inside]
        width = np.where(inside, (self.end - self.start)[box], 1)
        return top - (top - bottom) * (times - self.start[box]) / width, bottom, top


@result_class
class TurnbullCurve(Result):
    """Turnbull's curve. It falls only in equivalence classes, the intervals' innermost overlaps.

    `table` has a row per class: its `left` and `right` ends, the probability of an event in it
    (`mass`), the survival after it (`estimate`), and `slope`, the derivative of the mean
    log-likelihood in that mass.

    Attributes
    ----------
    loglik : float
        Summed over the groups.
    certified : bool
        Whether no slope exceeds 1, which proves that the likelihood is at its maximum.
    iterations : int
        The steps taken by ``method="em"``; otherwise 0.
    """

    loglik: float
    certified: bool
    iterations: int
    last_time: float
    falls: dict[Any, Falls]
    resampled: dict[Any, list[Falls]]

    def at(self, times: ArrayLike) -> pd.DataFrame:
        """Survival at `times`: a row per group and time.

        Inside a class the data say only that it is between `lowest` and `highest`; `estimate`
        then follows a straight line, or stays level in a class with no right end. `se`, `lower`
        and `upper` are the bootstrap's, and are missing unless `replicates` was given.
        """
        wanted, parts = numbers("times", times).ravel(), []
        for group, falls in self.falls.items():
            estimate, lowest, highest = falls.at(wanted)
            se = lower = upper = np.full(len(wanted), np.nan)
            if self.level is not None:
                draws = np.array([one.at(wanted)[0] for one in self.resampled[group]])
                se, share = draws.std(axis=0, ddof=1), tail(self.level)
                lower, upper = np.quantile(draws, [share, 1 - share], axis=0)
            columns = {"group": [group] * len(wanted), "time": wanted, "estimate": estimate}
            columns |= {"se": se, "lower": lower, "upper": upper}
            parts.append(pd.DataFrame(columns | {"lowest": lowest, "highest": highest}))
        table = pd.concat(parts, ignore_index=True)
        return table if "group" in self.table else table.drop(columns="group")

    def quantile(self, share: float = 0.5) -> pd.DataFrame:
        """The `left` and `right` ends of the class in which the curve falls to 1 - `share`."""
        surviving = 1 - number("share", share, above=0, below=1)
        ends = {}
        for group, falls in self.falls.items():
            box = np.argmax(falls.heights[1:] <= surviving + 1e-9)
            ends[group] = {"left": falls.start[box], "right": falls.end[box]}
        return pd.DataFrame.from_dict(ends, orient="index").rename_axis("group")

    def figure(
        self, x: charts.Axis | None = None, y: charts.Axis | None = None, *, name: str | None = None
    ) -> charts.Figure:
        """The curve as flat stretches joined by boxes, inside which its path is unknown."""
        if name is not None and "group" in self.table:
            warn("name= has no effect on curves that are named by their groups.")
        x = replace(x or charts.Axis("time", "Time", (0, self.last_time or 1)), column="time")
        y = replace(y or charts.Axis("", "Survival", (0, 1), format="%"), column="estimate")
        boxes, paths = [], []
        for group, falls in self.falls.items():
            shown = np.flatnonzero(np.isfinite(falls.end))
            shown = shown[:: len(shown) // _MOST_BOXES + 1]
            start, end = falls.start[shown], falls.end[shown]
            top, bottom = falls.heights[shown], falls.heights[shown + 1]
            corners = {"time": start, "end": end, "estimate": top, "bottom": bottom}
            boxes.append(pd.DataFrame(corners).assign(group=group))
            last = falls.end[-1] if np.isfinite(falls.end[-1]) else falls.start[-1]
            times = np.r_[0, np.column_stack([start, end]).ravel(), last]
            heights = np.r_[1, np.column_stack([top, bottom]).ravel(), falls.at(times[-1:])[0]]
            paths.append(pd.DataFrame({"time": times, "estimate": heights, "group": group}))
        style: dict[str, Any] = {"series": "group" if "group" in self.table else None, "name": name}
        figure = charts.boxes(pd.concat(boxes), x, y, x2="end", y2="bottom", **style)
        figure += charts.lines(pd.concat(paths), x, y, **style)
        return figure.options(alt="Turnbull's survival curve, with a box wherever it falls.")

    def _shown(self) -> pd.DataFrame:
        return self.table[self.table["mass"] > 0].drop(columns="slope")

    def _notes(self) -> list[str]:
        verdict = "a certified maximum" if self.certified else "not the maximum"
        return [
            f"Mass on {(self.table['mass'] > 0).sum():,} of {len(self.table):,} classes. "
            f"Log-likelihood {format_number(self.loglik, 7)}, {verdict}."
        ]

    def reading(self) -> str:
        parts = []
        for group, left, right in self.quantile().head(6).itertuples():
            when = f"between {left:g} and {right:g}" if left < right else f"{left:g}"
            when = f"beyond {left:g}" if np.isinf(right) else when
            parts.append(f"{group}: {when}" if "group" in self.table else when)
        return f"Median time {'by group, ' if 'group' in self.table else ''}{'; '.join(parts)}."


@estimator
def turnbull(
    data: pd.DataFrame,
    *,
    left: str,
    right: str,
    by: Names = None,
    count: str | None = None,
    closed: Closed = "right",
    method: Literal["newton", "em"] = "newton",
    tolerance: float = 1e-4,
    steps: int = 100_000,
    replicates: int = 0,
    seed: int | None = 0,
    n_jobs: int = 1,
    level: float = 0.95,
) -> TurnbullCurve:
    """Turnbull's survival curve, for events that are known only to lie between two visits.

    It is the curve S, of any shape, that maximises the likelihood: the product over people of
    S(left) - S(right). With exact and right-censored times only, it is the Kaplan-Meier curve.

    Parameters
    ----------
    data : DataFrame
    left, right : str
        The event lies in (left, right]. `left` is 0 if it came before the first visit, `right`
        is missing or infinite if it was never seen, and equal ends are an exact time.
    by : str or list of str, optional
    count : str, optional
        How many people each row stands for.
    closed : {"right", "both"}
        Whether the intervals are (left, right] or [left, right].
    method : {"newton", "em"}
        "newton" is fast, and its answer is checked to be the maximum. "em" is Turnbull's own
        self-consistency (EM) algorithm, which is slow and may stop short of it.
    tolerance, steps
        For "em": stop when no probability changes by as much as `tolerance`, or after `steps`.
    replicates, seed, n_jobs, level
        With `replicates`, ``.at(times)`` has percentile bootstrap limits. They are approximate:
        where visit times vary freely, the estimate's error shrinks more slowly with the sample size
        than the bootstrap assumes.

    Returns
    -------
    TurnbullCurve
        `.table` has a row per group and span of time in which the curve may fall: its `left` and
        `right` ends, the fall (`mass`), and the survival after it (`estimate`). `.at(times)` reads
        the curve, and `.quantile()` gives the span that holds the median.

    See Also
    --------
    interval_logrank : to test whether the groups differ.
    logspline : for a smooth curve, and its hazard.
    kaplan_meier : when the times of the events are known exactly.

    Notes
    -----
    Chapter 07-interval-censoring teaches it.

    References
    ----------
    Turnbull BW. The empirical distribution function with arbitrarily grouped, censored and
    truncated data. Journal of the Royal Statistical Society B 1976.
    Gentleman R, Geyer CJ. Maximum likelihood for interval censored data. Biometrika 1994.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> visits = pd.DataFrame({"well": [0, 2, 5, 6], "ill": [4, 8, 9, None]})
    >>> ek.survival.turnbull(visits, left="well", right="ill").table.mass.round(3).tolist()
    [0.333, 0.667]
    """
    resamples = int(number("replicates", replicates, at_least=0, whole=True))
    if resamples == 1:
        raise DataError("A bootstrap needs many replicates, such as 1000.")
    if method != "em":
        no_effect("tolerance", "steps", where="unless method='em'")
    if not resamples:
        no_effect("seed", "level", where="without replicates=, since there are then no limits")
    rows, times = interval_rows(data, left, right, by, count=count)
    resampled: dict[Any, list[Falls]] = {}
    tables, falls, loglik, iterations = [], {}, 0.0, 0
    for label, mask in rows.groups(by).masks():
        where = "" if by is None else f" in group {label!r}"
        own = times.take(mask & (times.count > 0))
        if not len(own.count):
            raise DataError(f"There is nobody{where}.")
        if not own.seen.any():
            warn(f"There are no events{where}: the curve is flat.")
        classes = Classes.of(own, closed)
        if method == "em":
            mass, taken = _self_consistent(classes.merged(), tolerance, steps)
            iterations = max(iterations, taken)
        else:
            mass = classes.masses()
        loglik += float(own.count @ np.log(classes.chances(mass)))
        falls[label] = Falls.of(classes, mass)
        after = np.minimum(np.r_[np.cumsum(mass[:0:-1])[::-1], 0], 1)
        columns = {"left": classes.start, "right": classes.end, "mass": mass, "estimate": after}
        named = {} if by is None else {"group": label}
        tables.append(pd.DataFrame({**named, **columns, "slope": classes.slopes(mass)}))
        if resamples:
            stream = None if seed is None else seed + len(resampled)
            draw = partial(_resample, own, closed)
            resampled[label] = replicate(draw, resamples, seed=stream, n_jobs=n_jobs).values
    table = pd.concat(tables, ignore_index=True)
    certified = bool(table["slope"].max() <= 1 + CERTIFIED)
    if not certified and method == "newton":
        raise ConvergenceError("Turnbull's estimate could not be certified as the maximum.")
    if not certified:
        warn("Self-consistency stopped short of the maximum, which method='newton' finds.")
    return TurnbullCurve(
        table=table,
        method="Turnbull survival",
        loglik=loglik,
        certified=certified,
        iterations=iterations,
        last_time=times.last_time,
        falls=falls,
        resampled=resampled,
        n=int(times.count.sum()),
        n_dropped=rows.n_dropped,
        level=level if resamples and tail(level) else None,
    )


def _self_consistent(classes: Classes, tolerance: float, steps: int) -> tuple[Array, int]:
    tolerance = number("tolerance", tolerance, at_least=0)
    most = int(number("steps", steps, at_least=0, whole=True))
    mass = np.full(len(classes), 1 / len(classes))
    for taken in range(1, most + 1):
        before, mass = mass, mass * classes.slopes(mass)
        if np.abs(mass - before).max() < tolerance:
            return mass, taken
    return mass, most


def _resample(times: Brackets, closed: str, rng: np.random.Generator) -> Falls:
    count = rng.multinomial(int(times.count.sum()), times.count / times.count.sum())
    classes = Classes.of(replace(times, count=count.astype(float)).take(count > 0), closed)
    return Falls.of(classes, classes.masses())


@estimator
def impute_event_times(
    data: pd.DataFrame, *, left: str, right: str, position: float = 0.5
) -> pd.DataFrame:
    """A copy of the data with `time` = left + position x (right - left), and `event`.

    Rows with no event stay censored at `left`. This invents dates, and can bias estimates and
    tests: it is for comparison with the methods that use the intervals themselves.

    Parameters
    ----------
    data : DataFrame
    left, right : str
        As in `turnbull`.
    position : float
        0 for the left end, 0.5 for the midpoint, 1 for the right end.

    Returns
    -------
    DataFrame
        Every row of the data, with two more columns: `time`, and `event` (1, or 0 for censored).
        Both are missing for a row that has neither end.

    See Also
    --------
    kaplan_meier : to draw the curve that the imputed times give.
    turnbull : for the curve that uses the intervals themselves.

    Notes
    -----
    Chapter 07-interval-censoring teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> visits = pd.DataFrame({"well": [2, 6], "ill": [8, None]})
    >>> ek.survival.impute_event_times(visits, left="well", right="ill").time.tolist()
    [5.0, 6.0]
    """
    share = number("position", position, at_least=0, at_most=1)
    rows, times = interval_rows(data, left, right, count=None)
    if {"time", "event"} & set(data.columns):
        raise DataError("The data already have a column called 'time' or 'event'. Rename it.")
    time, event = np.full((2, len(data)), np.nan)
    ends = np.where(times.seen, times.right, times.left)
    # Rounding must not break a tie between an imputed time and one that was observed.
    time[rows.kept] = np.where(ends == times.left, ends, (1 - share) * times.left + share * ends)
    event[rows.kept] = times.seen
    return data.assign(time=time, event=event if rows.n_dropped else event.astype(int))
