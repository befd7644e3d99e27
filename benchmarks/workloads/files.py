"""Reading a clean CSV. The target is at most twice the time of pandas."""

import io

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import Workload


def clean_csv(rows: int) -> bytes:
    rng = np.random.default_rng(1)
    columns = {
        "id": np.arange(rows),
        "sex": rng.choice(["female", "male"], rows),
        "site": rng.choice(["north", "south", "east", "west"], rows),
        "entered": np.datetime64("2010-01-01") + rng.integers(3000, size=rows),
        "age": rng.uniform(40, 90, rows).round(1),
        "pressure": np.where(rng.random(rows) < 0.05, np.nan, rng.normal(130, 15, rows).round()),
        "years": rng.exponential(5, rows).round(4),
        "died": rng.integers(2, size=rows),
    }
    return pd.DataFrame(columns).to_csv(index=False).encode()


def totals(data: pd.DataFrame) -> list[float]:
    return [len(data), data["age"].sum(), data["pressure"].sum()]


WORKLOADS = [
    Workload(
        "Read a CSV of 8 columns",
        clean_csv,
        1_000_000,
        lambda content: totals(ek.read_table(io.BytesIO(content))),
        {"pandas.read_csv": lambda content: totals(pd.read_csv(io.BytesIO(content)))},
        faster=0.5,
        scales=True,
    )
]
