"""Bias and coverage of each family's default 95% interval, by simulation from a known truth."""

import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import epikit as ek
from benchmarks import collect
from epikit.errors import collect_warnings


@dataclass(frozen=True)
class Scenario:
    """`study(rng, size)` simulates and analyses one study.

    It returns anything with an `estimate`, a `lower` and an `upper`, such as a row of a table.
    `sizes` are a small and a moderate one, counted in `unit`.
    """

    name: str
    truth: float
    study: Callable[[np.random.Generator, int], Any]
    sizes: tuple[int, int]
    unit: str = "people"
    replicates: int = 1000


def summarise(scenario: Scenario, size: int) -> tuple[str, float]:
    """A study that is refused, or has no finite estimate, is counted and not replaced."""
    seed = zlib.crc32(f"{scenario.name} {size}".encode())
    rows = []
    for rng in np.random.default_rng(seed).spawn(scenario.replicates):
        try:
            with collect_warnings():
                found = scenario.study(rng, size)
            rows.append([found.estimate, found.lower, found.upper])
        except (ek.DataError, ek.ConvergenceError):
            rows.append([np.nan] * 3)
    values = np.array(rows, dtype=float)
    estimate, lower, upper = values[np.isfinite(values[:, 0])].T
    covered = 100 * np.mean((lower <= scenario.truth) & (scenario.truth <= upper))
    lost = f" ({len(values) - len(estimate)} gave none)" if len(estimate) < len(values) else ""
    return f"{estimate.mean() - scenario.truth:+.2g} | {covered:.1f}{lost}", covered


def row(scenario: Scenario) -> str:
    (small, _), (moderate, covered) = (summarise(scenario, size) for size in scenario.sizes)
    sizes = "{:,} and {:,} ".format(*scenario.sizes) + scenario.unit
    flag = "" if 93 <= covered <= 97 else " †"
    return f"| {scenario.name} | {scenario.truth:.3g} | {sizes} | {small} | {moderate}{flag} |"


def main(wanted: list[str]) -> None:
    print("| Estimate | Truth | Sizes | Small: bias | Coverage, % | Moderate: bias | Coverage, % |")
    print("| --- | ---: | --- | ---: | ---: | ---: | ---: |")
    scenarios = collect("simulations", "SCENARIOS", wanted)
    workers = Parallel(n_jobs=1 if wanted else -1, return_as="generator")
    for line in workers(map(delayed(row), scenarios)):
        print(line, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
