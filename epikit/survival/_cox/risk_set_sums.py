"""The risk set at each event time of each stratum, and fast sums over those sets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from epikit.core.checks import Array
from epikit.survival.risksets import EVENT, FollowUp


@dataclass(frozen=True)
class EventTimes:
    """A risk set per stratum and distinct event time, in that order.

    Record i is in sets ``first[i]:stop[i]``. `failed` lists the records that end in the event,
    and `own` gives the set of each.
    """

    time: Array
    stratum: Array
    first: Array
    stop: Array
    failed: Array
    own: Array

    @classmethod
    def of(cls, records: FollowUp, strata: Array) -> "EventTimes":
        """The risk sets of `records`, within the strata given by integer codes."""
        failed = np.flatnonzero((records.status == EVENT) & (records.count > 0))
        times = np.unique(records.time[failed])
        first, stop = records.spans(times)
        stratum = np.zeros(len(times), dtype=np.intp)
        if strata.any():
            shift = strata.astype(np.int64) * (len(times) + 1)
            keys = np.unique((shift + stop - 1)[failed])
            first, stop = np.searchsorted(keys, shift + first), np.searchsorted(keys, shift + stop)
            stratum, position = np.divmod(keys, len(times) + 1)
            times = times[position]
        return cls(times, stratum, first, stop, failed, stop[failed] - 1)

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def nested(self) -> bool:
        """Whether each set contains the next, so that running sums never subtract."""
        return not self.first.any()

    def over_sets(self, values: Array, careful: bool = False) -> Array:
        """Each risk set's total of `values`, which has a row per record.

        Running sums subtract, and so lose a small total beside a huge one. `careful` uses slower
        sums that only add.
        """
        if careful:
            blocks, members = self._tree
            return members @ (blocks @ values)
        return np.cumsum((self._changes @ values)[:0:-1], axis=0)[::-1]

    def over_follow_up(self, values: Array, careful: bool = False) -> Array:
        """Each record's total of `values`, which has a row per risk set."""
        if careful:
            blocks, members = self._tree
            return blocks.T @ (members.T @ values)
        running = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
        return running[self.stop] if self.nested else running[self.stop] - running[self.first]

    def over_events(self, values: Array) -> Array:
        """The total of `values`, which has a row per record, over each set's events."""
        return self._events @ values

    @cached_property
    def _events(self) -> sparse.csc_array:
        ends = np.zeros(len(self.stop) + 1, dtype=np.intp)
        ends[self.failed + 1] = 1
        parts = (np.ones(len(self.own)), self.own, np.cumsum(ends))
        return sparse.csc_array(parts, shape=(len(self), len(self.stop)))

    @cached_property
    def _changes(self) -> sparse.csc_array:
        """Going back in time, a record joins at `stop` and leaves at `first`."""
        n, seen = len(self.stop), (self.first < self.stop).astype(float)
        if self.nested:
            return sparse.csc_array((seen, self.stop, np.arange(n + 1)), shape=(len(self) + 1, n))
        signs, at = np.column_stack([-seen, seen]), np.column_stack([self.first, self.stop])
        parts = (signs.ravel(), at.ravel(), 2 * np.arange(n + 1))
        return sparse.csc_array(parts, shape=(len(self) + 1, n))

    @cached_property
    def _tree(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Each span as blocks of 1, 2, 4, ... sets (a segment tree), and each set's blocks."""
        depth, n = len(self).bit_length(), len(self.stop)
        leaves = 1 << depth
        low, high = self.first + leaves, self.stop + leaves
        blocks, records = [], []
        for _ in range(depth + 1):
            for end, block in ((low, low), (high, high - 1)):
                records.append(np.flatnonzero((low < high) & (end % 2 == 1)))
                blocks.append(block[records[-1]])
            low, high = (low + 1) >> 1, high >> 1
        sets = np.repeat(np.arange(len(self)), depth + 1)
        ancestors = (sets + leaves) >> np.tile(np.arange(depth + 1), len(self))
        at = np.concatenate(blocks), np.concatenate(records)
        return (
            sparse.csr_array((np.ones(len(at[0])), at), shape=(2 * leaves, n)),
            sparse.csr_array((np.ones(len(sets)), (sets, ancestors)), (len(self), 2 * leaves)),
        )
