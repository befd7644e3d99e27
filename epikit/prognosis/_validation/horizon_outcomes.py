"""Whether an event happened by a horizon: known for everyone, or censored for some."""

from dataclasses import dataclass

import numpy as np

from epikit.core.checks import Array, number
from epikit.core.columns import Rows
from epikit.core.rounding import snap, tied
from epikit.errors import DataError
from epikit.survival.risksets import FollowUp


@dataclass(frozen=True)
class Outcomes:
    """Follow-up, judged at `horizon`. A yes-or-no outcome is follow-up with no censoring."""

    time: Array
    ended: Array
    horizon: float

    @classmethod
    def binary(cls, happened: Array) -> "Outcomes":
        return cls(np.where(happened, 0.0, 1.0), happened, 0.5)

    @classmethod
    def censored(cls, time: Array, ended: Array, horizon: float | None) -> "Outcomes":
        if horizon is None:
            raise DataError("Say with horizon= by what time the risk is to be judged.")
        horizon = number("horizon", horizon, at_least=0)
        time = snap(tied(time), horizon)
        if horizon > time.max():
            raise DataError(f"horizon={horizon:g} is after the last follow-up, at {time.max():g}.")
        return cls(time, ended, horizon)

    @property
    def happened(self) -> Array:
        return self.ended & (self.time <= self.horizon)

    def _table(self, count: Array) -> dict[str, Array]:
        entry = np.full(len(count), -np.inf)
        time = np.minimum(self.time, self.horizon)
        return FollowUp(entry, time, self.happened.astype(np.intp), count, "right").risk_table()

    def risk(self, count: Array) -> tuple[float, float]:
        """The Kaplan-Meier risk, and the size of an uncensored sample that would be as precise.

        Both are NaN if these people's follow-up ends too early.
        """
        table = self._table(count)
        at_risk, events = (table[name][table["at_risk"] > 0] for name in ("at_risk", "events"))
        surviving = np.prod(1 - events / at_risk)
        if surviving > 0 and not count @ (self.time >= self.horizon):
            return np.nan, np.nan
        if surviving in (0, 1):
            return 1 - surviving, count[self.happened | (self.time >= self.horizon)].sum()
        greenwood = (events / (at_risk * (at_risk - events))).sum()
        return 1 - surviving, (1 - surviving) / (surviving * greenwood)

    def censoring_weights(self, count: Array) -> Array:
        """1 / P(still followed) where the outcome is known, and 0 where it is not."""
        table = self._table(count)
        # At a tie the events come first, and so are not at risk of being censored.
        exposed = table["at_risk"] - table["events"]
        followed = np.append(1, np.cumprod(1 - table["censored"] / np.maximum(exposed, 1)))
        before = followed[np.searchsorted(table["time"], np.minimum(self.time, self.horizon))]
        known = (self.happened | (self.time >= self.horizon)) & (count > 0)
        weights = np.where(known, 1 / np.where(known, before, 1), 0)
        if count @ weights < 0.999999 * count.sum():
            raise DataError(f"Nobody is followed up to the horizon, {self.horizon:g}.")
        return weights

    def brier(self, risk: Array, count: Array) -> float:
        """The mean squared error of `risk`, weighted for censoring (Graf and others, 1999)."""
        weights = count * self.censoring_weights(count)
        return float(weights @ (self.happened - risk) ** 2 / count.sum())


def read_outcomes(
    rows: Rows,
    outcome: str | None,
    time: str | None,
    event: str | None,
    event_value: object,
    horizon: float | None,
) -> Outcomes:
    """The checked outcome of a function that takes `outcome`, or `time`, `event` and `horizon`."""
    if outcome is not None and time is None and event is None and horizon is None:
        found = Outcomes.binary(rows.binary(outcome, event_value))
    elif outcome is None and time is not None and event is not None:
        times = rows.numbers(time, at_least=0)
        found = Outcomes.censored(times, rows.binary(event, event_value), horizon)
    else:
        raise DataError("Give either outcome=, or all of time=, event= and horizon=.")
    if not found.happened.any() or found.happened.all():
        who = "Everyone" if found.happened.any() else "Nobody"
        raise DataError(f"{who} has the event, so the predictions cannot be judged.")
    return found
