"""A piece of work to time, with the peers that do the same."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class RPeer:
    """R code that leaves the same numbers as its last value. The data frame is `d`."""

    package: str
    code: str


@dataclass(frozen=True)
class Workload:
    """`run(data)` returns the numbers on which each peer must agree, to within `tolerance`.

    Attributes
    ----------
    data : callable
        Builds the seeded input from a size; `size` is the one to compare at.
    peers : dict
        By name: an RPeer, or a Python function like `run` that imports what it needs.
    faster : float, optional
        The target: so many times as fast as the first peer.
    seconds : float, optional
        The target, in CPU seconds.
    scales : bool
        Whether `benchmarks.scaling` also runs it at 100,000 and a million rows.
    """

    name: str
    data: Callable[[int], Any]
    size: int
    run: Callable[[Any], Any]
    peers: Mapping[str, RPeer | Callable[[Any], Any]] = field(default_factory=dict)
    tolerance: float = 1e-6
    faster: float | None = None
    seconds: float | None = None
    scales: bool = False


def timed(run: Callable[[Any], Any], data: Any) -> tuple[float, np.ndarray]:
    """The least CPU time of three runs (of one, if it takes over 5 s), and the numbers."""
    times: list[float] = []
    while len(times) < 3 and sum(times[:1]) < 5:
        start = time.process_time()
        values = run(data)
        times.append(time.process_time() - start)
    return min(times), np.ravel(np.asarray(values, dtype=float))
