"""The one resampler: seeded replicates that give the same answer on any number of workers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from epikit.core.checks import Array, number
from epikit.core.progress_bar import with_bar
from epikit.errors import ConvergenceError, DataError, collect_warnings, warn

Progress = Callable[[int, int], None]
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@dataclass(frozen=True)
class Replicates:
    """The values of the replicates that worked, in order, and how many did not."""

    values: list[Any]
    n_failed: int

    @property
    def array(self) -> Array:
        return np.array(self.values, dtype=float)


def generator(seed: int | None) -> np.random.Generator:
    """The random numbers of `seed`, for draws that are made all at once."""
    if seed is not None:
        number("seed", seed, at_least=0, whole=True)
    return np.random.default_rng(None if seed is None else int(seed))


def replicate(
    draw: Callable[[np.random.Generator], Any],
    replicates: int,
    *,
    seed: int | None,
    n_jobs: int = 1,
) -> Replicates:
    """Call `draw` with an independent random generator for each replicate.

    A replicate that raises one of epikit's errors is counted and reported in a warning.
    `n_jobs` goes to joblib, so an active Dask backend is used.
    """
    total = int(number("replicates", replicates, at_least=1, whole=True))
    streams = generator(seed).spawn(total)
    attempts: Iterable[tuple[Any, str]]
    if n_jobs == 1:
        attempts = (_attempt(draw, stream) for stream in streams)
    else:
        from joblib import Parallel, delayed

        workers = Parallel(n_jobs=n_jobs, return_as="generator")
        attempts = workers(delayed(_attempt)(draw, stream) for stream in streams)
    outcomes = list(_with_progress(attempts, total))
    failures = [reason for _, reason in outcomes if reason]
    if len(failures) == total:
        raise ConvergenceError(f"Every replicate failed. The first said: {failures[0]}")
    if failures:
        warn(
            f"{len(failures):,} of {total:,} replicates failed and are left out. "
            f"The first said: {failures[0]}"
        )
    return Replicates([value for value, reason in outcomes if not reason], len(failures))


def monte_carlo_p(shuffled: Array, observed: float) -> float:
    """The share of shuffles at least as large, ties included. The data count as one of them."""
    as_large = shuffled >= observed - 1e-9 * abs(observed) - 1e-12
    return float((1 + as_large.sum()) / (1 + len(shuffled)))


@contextmanager
def report_progress(callback: Progress) -> Iterator[None]:
    """Send (done, total) to `callback` instead of drawing a progress bar."""
    token = _progress.set(callback)
    try:
        yield
    finally:
        _progress.reset(token)


def _attempt(
    draw: Callable[[np.random.Generator], Any], stream: np.random.Generator
) -> tuple[Any, str]:
    try:
        with collect_warnings(), report_progress(lambda done, total: None):
            return draw(stream), ""
    except (DataError, ConvergenceError) as error:
        return None, str(error)


def _with_progress(items: Iterable[Any], total: int) -> Iterator[Any]:
    callback = _progress.get()
    if callback is None:
        yield from with_bar(items, total)
        return
    for done, item in enumerate(items, start=1):
        callback(done, total)
        yield item
