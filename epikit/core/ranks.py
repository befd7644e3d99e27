"""Mid-ranks, and sums over all pairs of people in n log n steps instead of n squared.

The three sums share one idea. Write the ranks in binary. Two ranks agree in their highest bits and
then differ, and the one with a 0 there is the smaller. So each pair can be settled at that one bit:
among the people who share the higher bits, every 0 is below every 1, and a running total counts
the 0s that come before each 1.

Take the ranks 2, 0, 3, 1, and count for each the earlier ones that are smaller:

    rank                        2    0    3    1
    in binary                  10   00   11   01
    first bit, all together     0    -    1    -     before 3 comes one rank that starts with 0
    second bit, among 0x        -    -    -    1     before 01 comes 00
    second bit, among 1x        -    -    1    -     before 11 comes 10
    total                       0    0    2    1
"""

import numpy as np

from epikit.core.checks import Array


def midranks(totals: Array) -> Array:
    """The mean rank of the people at each level, from how many are at each."""
    return np.asarray(totals.cumsum(axis=-1) - (totals - 1) / 2)


def smaller_before(ranks: Array) -> Array:
    """For a permutation of 0 to n - 1, how many earlier entries are smaller.

    >>> smaller_before(np.array([2, 0, 3, 1])).tolist()
    [0.0, 0.0, 2.0, 1.0]
    """
    counts = np.zeros(len(ranks))
    for bit in range(len(ranks).bit_length()):
        block = ranks >> (bit + 1)  # the higher bits
        order = np.argsort(block, kind="stable")
        is_one = (ranks[order] >> bit) & 1
        # Each earlier block of a permutation is full, and half of it has a 0 in this bit.
        zeros_in_earlier_blocks = block[order] * 2**bit
        counts[order] += is_one * (np.cumsum(1 - is_one) - zeros_in_earlier_blocks)
    return counts


def inversions(rank: Array, ended: Array, weights: Array) -> Array:
    """Each person's partners in pairs where an event comes first and has the higher rank.

    The ranks are made distinct and padded to a power of two, so that the blocks that share
    their higher bits are equal in size, and can be the rows of a matrix.

    Below, the first person has the event and outranks the second and the fourth. The third
    outranks the fourth too, but has no event.

    >>> inversions(np.array([2, 0, 3, 1]), np.array([True, True, False, True]), np.ones(4)).tolist()
    [2.0, 1.0, 0.0, 1.0]
    """
    n = len(rank)
    size = 1 << (n - 1).bit_length()
    order = np.argsort(rank, kind="stable")
    key = np.arange(size)
    key[order] = np.arange(n)
    weight, event, found = np.zeros(size), np.zeros(size, dtype=bool), np.zeros(size)
    weight[:n], event[:n] = weights, ended
    while size > 1:
        high = (key & (size // 2)) > 0
        higher = (weight * (high & event)).reshape(-1, size).cumsum(axis=1)
        lower = (weight * ~high).reshape(-1, size).cumsum(axis=1)
        found += np.where(high, (lower[:, -1:] - lower).ravel() * event, higher.ravel())
        moved = np.argsort(high, kind="stable")
        key, weight, event, found = key[moved], weight[moved], event[moved], found[moved]
        size //= 2
    by_key, counted = np.empty(len(key)), np.empty(n)
    by_key[key] = found
    counted[order] = by_key[:n]
    return counted


def sum_of_minima(values: Array, ranks: Array) -> Array:
    """Along each row, the sum of min(earlier value, this value). `ranks` sort each row's values.

    Were every earlier value larger, the sum would be their number times this value. Each pass
    finds how far the smaller ones fall short of that, for the pairs settled at its bit.

    Below, 40 comes after 30 and 10, which gives 30 + 10; and 20 gives 20 + 10 + 20.

    >>> sum_of_minima(np.array([[30.0, 10, 40, 20]]), np.array([[2, 0, 3, 1]])).tolist()
    [[0.0, 10.0, 40.0, 50.0]]
    """
    rows, n = values.shape
    size = 1 << (n - 1).bit_length()
    rank = np.hstack([ranks, np.tile(np.arange(n, size), (rows, 1))]).ravel()
    value = np.hstack([values, np.zeros((rows, size - n))]).ravel()
    origin, shortfall = np.arange(rows * size), np.zeros(rows * size)
    for bit in reversed(range(size.bit_length() - 1)):
        half = 2**bit  # of a block of ranks that share their higher bits
        high = (rank & half).astype(bool)
        lows, highs = np.flatnonzero(~high), np.flatnonzero(high)
        low_values, high_values = value[lows], value[highs]
        sums = np.zeros((len(lows) // half, half + 1))
        np.cumsum(low_values.reshape(-1, half), axis=1, out=sums[:, 1:])
        # Half of each block is high, so a high entry's place tells how many lows came before it.
        before = (highs & (2 * half - 1)).reshape(-1, half) - np.arange(half)
        gap = before.ravel() * high_values - np.take_along_axis(sums, before, axis=1).ravel()
        order = np.concatenate([lows, highs])
        rank, origin, shortfall = rank[order], origin[order], shortfall[order]
        value = np.concatenate([low_values, high_values])
        shortfall[len(lows) :] += gap
    found = np.empty(rows * size)
    found[origin] = shortfall
    return np.asarray(np.arange(n) * values - found.reshape(rows, size)[:, :n])
