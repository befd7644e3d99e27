"""Fine and Gray's risk sets, which keep those who had a competing event, at a falling weight.

That weight is G(t-) / G(T-), where G is the chance of being uncensored and T is the time of the
competing event. It is a factor of the set times a factor of the person, so running sums give every
total, and no row is repeated.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from epikit.core.checks import Array
from epikit.survival._cox.partial_likelihood import CoxProblem, Evaluation
from epikit.survival._cox.risk_set_sums import EventTimes
from epikit.survival.risksets import CENSORED, COMPETING


@dataclass(frozen=True)
class LingeringSets(EventTimes):
    """The `ordinary` risk sets, in which a record also lingers after a competing event.

    It then weighs `uncensored` (by set) times `carried` (by record; 0 for all other records).
    """

    ordinary: EventTimes
    uncensored: Array
    carried: Array

    def over_sets(self, values: Array, careful: bool = False) -> Array:
        lingering = np.cumsum((self._leavers @ values)[:-1], axis=0)
        return self.ordinary.over_sets(values) + (lingering.T * self.uncensored).T

    def over_follow_up(self, values: Array, careful: bool = False) -> Array:
        return self.ordinary.over_follow_up(values) + self._leavers.T @ self.to_come(values)

    def to_come(self, values: Array) -> Array:
        """The total of `values` x `uncensored` from each set onwards, and then a 0."""
        totals = np.cumsum((values.T * self.uncensored).T[::-1], axis=0)[::-1]
        return np.concatenate([totals, np.zeros((1, *values.shape[1:]))])

    @cached_property
    def _leavers(self) -> sparse.csc_array:
        """Each record's `carried`, at the first set after its exit."""
        n = len(self.stop)
        parts = (self.carried, self.ordinary.stop, np.arange(n + 1))
        return sparse.csc_array(parts, shape=(len(self) + 1, n))


@dataclass(frozen=True)
class FineGrayProblem(CoxProblem):
    """Cox's likelihood on `LingeringSets`: for Breslow's ties, one stratum and no late entry."""

    @cached_property
    def exits(self) -> dict[str, Array]:
        """At each distinct exit time: the number at risk, and the hazard of censoring."""
        table = self.records.risk_table()
        hazard = table["censored"] / table["at_risk"]
        return {"time": table["time"], "at_risk": table["at_risk"], "hazard": hazard}

    @cached_property
    def position(self) -> Array:
        """Each record's row in `exits`."""
        return np.searchsorted(self.exits["time"], self.records.time)

    @cached_property
    def sets(self) -> LingeringSets:
        usual = EventTimes.of(self.records, self.strata)
        before = np.r_[1, np.cumprod(1 - self.exits["hazard"])[:-1]]
        competing = self.records.status == COMPETING
        return LingeringSets(
            time=usual.time,
            stratum=usual.stratum,
            first=usual.first,
            stop=np.where(competing, len(usual), usual.stop),
            failed=usual.failed,
            own=usual.own,
            ordinary=usual,
            uncensored=before[np.searchsorted(self.exits["time"], usual.time)],
            carried=competing / before[self.position],
        )

    def scores(self, state: Evaluation) -> Array:
        """Each person's influence on the gradient, directly and through the censoring curve."""
        scores, steps = state.scores(), state.steps()
        for j, term in enumerate(state.x.T):
            mean = self.sets.over_sets(state.load * term) / state.total
            pull = self._pull(state.load * term, steps) - self._pull(state.load, steps * mean)
            scores[:, j] += self._through_censoring(pull)
        return scores

    def hazard_influence(self, state: Evaluation, reached: Array, time: float) -> Array:
        """The same for the baseline hazard at `time`, over the `reached` sets, at fixed slopes."""
        pull = self._pull(state.load, reached * state.steps() / state.total)
        return state.hazard_influence(time) + self._through_censoring(pull)

    def _pull(self, by_record: Array, by_set: Array) -> Array:
        """At each exit time: the weighted sum over earlier competing events and the sets to come.

        These are the pairs whose weight depends on the hazard of censoring at that time.
        """
        times, sets = self.exits["time"], self.sets
        left = np.bincount(self.position, by_record * sets.carried, len(times))
        to_come = sets.to_come(by_set)[np.searchsorted(sets.time, times)]
        return np.r_[0, np.cumsum(left)[:-1]] * to_come

    def _through_censoring(self, pull: Array) -> Array:
        """Each person's observed minus expected censoring, weighted by `pull` per head at risk."""
        each = pull / self.exits["at_risk"]
        expected = np.cumsum(each * self.exits["hazard"])
        return (self.records.status == CENSORED) * each[self.position] - expected[self.position]
