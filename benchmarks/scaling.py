"""Time and peak memory at 100,000 and a million rows, each in a process of its own."""

import multiprocessing
import resource
import sys
import time

from benchmarks import collect


def measure(wanted: list[str], name: str, rows: int) -> tuple[float, float]:
    """CPU seconds after a small warm-up, and the whole process's peak in MB, data included."""
    [work] = [one for one in collect("workloads", "WORKLOADS", wanted) if one.name == name]
    work.run(work.data(min(work.size, 5_000)))
    data = work.data(rows)
    start = time.process_time()
    work.run(data)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def main(wanted: list[str]) -> None:
    print("| Work | 100,000 rows, s | A million, s | Ratio | 100,000, MB | A million, MB |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for work in collect("workloads", "WORKLOADS", wanted):
        if work.scales:
            with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                small, large = (pool.apply(measure, (wanted, work.name, n)) for n in (10**5, 10**6))
            times = f"{small[0]:.3g} | {large[0]:.3g} | {large[0] / small[0]:.0f}"
            print(f"| {work.name} | {times} | {small[1]:.0f} | {large[1]:.0f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
