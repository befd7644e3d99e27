"""A bootstrap on a local Dask cluster must give the single-process answer.

Needs ``pip install "dask[distributed]"``.
"""

import sys
import time

import joblib
import numpy as np
from distributed import Client

import epikit as ek
from epikit.core.resample import replicate


def main() -> int:
    paquid = ek.datasets.load("paquid_dementia").assign(case=lambda data: data["status"] == 1)

    def refit(rng: np.random.Generator) -> float:
        sample = paquid.sample(frac=1, replace=True, random_state=rng)
        return ek.survival.cox(sample, "mmse + dsst", time="years", event="case").coef["mmse"]

    def bootstrap(where: str, n_jobs: int) -> np.ndarray:
        start = time.perf_counter()
        values = replicate(refit, 1000, seed=1, n_jobs=n_jobs).array
        print(f"{where}: SE {values.std(ddof=1):.12f} in {time.perf_counter() - start:.1f} s")
        return values

    alone = bootstrap("One process", 1)
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with Client(n_workers=2, threads_per_worker=1, **local), joblib.parallel_config("dask"):
        spread = bootstrap("Two Dask workers", -1)
    print("Identical" if np.array_equal(alone, spread) else "DIFFERENT")
    return int(not np.array_equal(alone, spread))


if __name__ == "__main__":
    sys.exit(main())
