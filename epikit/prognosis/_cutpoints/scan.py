"""The chi-squared or log-rank statistic at every cut of a marker at once, on arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, number, numbers
from epikit.core.columns import complete_rows
from epikit.core.estimator import no_effect
from epikit.core.ranks import sum_of_minima
from epikit.core.resample import replicate
from epikit.core.rounding import snap
from epikit.errors import DataError, listing, warn
from epikit.survival.risksets import FollowUp, follow_up

_MOST_PEOPLE = 20_000_000


@dataclass(frozen=True)
class Marked:
    """A record per person, in order of the marker. `time` is None for a yes-or-no outcome."""

    marker: Array
    event: Array
    time: Array | None

    def __len__(self) -> int:
        return len(self.marker)

    def take(self, people: Array) -> "Marked":
        people = np.sort(people)
        time = None if self.time is None else self.time[people]
        return replace(self, marker=self.marker[people], event=self.event[people], time=time)

    def records(self) -> FollowUp:
        assert self.time is not None
        ones = np.ones(len(self))
        return FollowUp(-np.inf * ones, self.time, self.event.astype(np.intp), ones, "right")

    def frame(self) -> pd.DataFrame:
        columns = {"marker": self.marker, "event": self.event}
        return pd.DataFrame(columns if self.time is None else {**columns, "time": self.time})


def marked_people(
    data: pd.DataFrame,
    marker: str,
    outcome: str | None,
    time: str | None,
    event: str | None,
    event_value: object,
    count: str | None,
) -> tuple[Marked, int]:
    """The checked records, and the number of rows dropped."""
    if (outcome is None) == (time is None) or (time is None) != (event is None):
        raise DataError("Give either outcome= (yes or no), or both time= and event=.")
    name: Any = event if outcome is None else outcome
    rows = complete_rows(data, marker, name, time, count)
    x, happened, counts = rows.tied(marker), rows.binary(name, event_value), rows.counts(count)
    times = None if time is None else follow_up(rows, happened, time=time).time
    if counts.sum() > _MOST_PEOPLE:
        raise DataError(f"Column {count!r} stands for more than {_MOST_PEOPLE:,} people.")
    # Sorting on everything makes the seeded shuffles indifferent to the order of the rows.
    order = np.lexsort((happened, x) if times is None else (happened, times, x))
    order = np.repeat(order, counts[order].astype(np.intp))
    people = Marked(x[order], happened[order], None if times is None else times[order])
    if people.marker[0] == people.marker[-1]:
        raise DataError(f"Column {marker!r} does not vary, so it cannot be cut.")
    if not people.event.any() or (times is None and people.event.all()):
        raise DataError(f"Column {name!r} is the same for everyone, or has no events.")
    return people, rows.n_dropped


@dataclass(frozen=True)
class Rule:
    """Which cuts a search may try. With `closed` "right", low means at or below the cut."""

    trim: float
    candidates: Array | None
    closed: str

    @classmethod
    def checked(cls, trim: float, candidates: ArrayLike | None, closed: str) -> "Rule":
        if candidates is not None:
            no_effect("trim", where="with candidates=")
        listed = None if candidates is None else np.unique(numbers("candidates", candidates))
        return cls(number("trim", trim, at_least=0, below=0.5), listed, closed)

    def n_low(self, marker: Array, cuts: Array) -> Array:
        return np.searchsorted(
            marker, snap(cuts, marker), "right" if self.closed == "right" else "left"
        )

    def cuts(self, marker: Array) -> tuple[Array, Array]:
        """The cuts that split a sorted marker differently, and the size of each low group."""
        cuts = np.unique(marker) if self.candidates is None else self.candidates
        low, n = self.n_low(marker, cuts), len(marker)
        least = max(self.trim * n - 1e-9, 1) if self.candidates is None else 1
        allowed = np.minimum(low, n - low) >= least
        if not allowed.any():
            raise DataError(
                f"No admissible cutpoint: none leaves {np.ceil(least):.0f} or more people on "
                "each side. Lower trim=, or choose candidates within the data."
            )
        if self.candidates is not None and not allowed.all():
            warn(f"Left out, with nobody on one side: the cuts {listing(cuts[~allowed])}.")
        low, first = np.unique(low[allowed], return_index=True)
        return cuts[allowed][first], low


class Scanner:
    """Holds what depends on the outcomes alone, so that shuffles of the marker can share it."""

    def __init__(self, people: Marked, yates: bool = False) -> None:
        self.n, self.yates, self.censored = len(people), yates, people.time is not None
        if people.time is None:
            self.residual = people.event - people.event.mean()
            return
        table = people.records().risk_table()
        at_risk, events = table["at_risk"], table["events"]
        exit_ = np.searchsorted(table["time"], people.time)
        weight = events * (at_risk - events) / (at_risk**2 * np.maximum(at_risk - 1, 1))
        self.residual = people.event - np.cumsum(events / at_risk)[exit_]
        self.alone, self.shared = np.cumsum(weight * at_risk)[exit_], np.cumsum(weight)[exit_]
        self.rank = np.argsort(np.argsort(exit_, kind="stable"))

    def statistics(self, n_low: Array, orders: Array | None = None) -> Array:
        """The statistic when the first `n_low` people are low: a row per shuffle in `orders`."""
        orders = np.arange(self.n)[None] if orders is None else orders
        excess = np.abs(self.residual[orders].cumsum(axis=1)[:, n_low - 1])
        if self.censored:
            # The variance is the sum over event times of weight x low x (at risk - low). Its
            # square term is a sum over pairs of low people, up to the earlier of their exits.
            own = self.shared[orders]
            pairs = own + 2 * sum_of_minima(own, self.rank[orders])
            variance = (self.alone[orders] - pairs).cumsum(axis=1)[:, n_low - 1]
            variance[variance <= 1e-12 * self.alone.sum()] = np.inf
        else:
            excess = (excess - 0.5 * self.yates).clip(0)
            variance = (self.residual.var() or np.inf) * n_low * (1 - n_low / self.n)
        return np.asarray(excess**2 / variance)

    def shuffled(
        self,
        largest: Callable[[Array], Array],
        replicates: int,
        seed: int | None,
        n_jobs: int,
        cells: int = 0,
    ) -> Array:
        """`largest(orders)` for random orders, in batches that fit in the processor's cache."""
        total = int(number("replicates", replicates, at_least=1, whole=True))
        batch = min(total, max(1, 30_000 // max(self.n, cells)))

        def draw(random: np.random.Generator) -> Array:
            return np.asarray(
                largest(random.permuted(np.tile(np.arange(self.n), (batch, 1)), axis=1))
            )

        return replicate(draw, -(-total // batch), seed=seed, n_jobs=n_jobs).array.ravel()[:total]


def best_of(statistics: Array) -> Array:
    """The positions of the largest value, allowing for rounding."""
    return np.flatnonzero(statistics >= statistics.max() * (1 - 1e-10))
