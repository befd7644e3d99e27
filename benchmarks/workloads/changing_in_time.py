"""Cox models with an effect that varies with time, and with a predictor measured at visits."""

from typing import Any

import numpy as np
import pandas as pd

import epikit as ek
from benchmarks.workload import RPeer, Workload

TIMES: dict[str, Any] = {"time": "exit", "event": "died"}
R_VARYING = "coef(coxph(Surv(exit, died) ~ x + z + tt(x), d, tt = function(x, t, ...) x * log(t)))"
R_VISITS = """p <- d[d$day == 0, c("id", "exit", "died")]
m <- tmerge(p[c("id", "exit")], p, id = id, died = event(exit, died))
m <- tmerge(m, d, id = id, lab = tdc(day, lab))
coef(coxph(Surv(tstart, tstop, died) ~ lab, m))"""


def patients(size: int) -> pd.DataFrame:
    rng = np.random.default_rng(4)
    x, z = rng.normal(size=(2, size))
    life, watched = 900 * rng.weibull(1.3, size) * np.exp(-0.3 * x), rng.uniform(200, 2000, size)
    exits = np.ceil(np.minimum(life, watched))
    return pd.DataFrame({"x": x, "z": z, "exit": exits, "died": 1 * (life < watched)})


def visits(rows: int) -> pd.DataFrame:
    people = patients(rows // 5).rename_axis("id").reset_index()
    table = people.merge(pd.DataFrame({"day": range(0, 1000, 200)}), how="cross")
    return table.assign(lab=table["x"] + np.random.default_rng(5).normal(size=len(table)))


def updated(table: pd.DataFrame) -> pd.Series:
    people = table.loc[table["day"] == 0, ["id", "exit", "died"]]
    episodes = ek.survival.merge_visits(
        people, table, person="id", visit_time="day", columns="lab", **TIMES
    )
    return ek.survival.cox(episodes, "lab", entry="start", time="stop", event="died").coef


WORKLOADS = [
    Workload(
        "Cox, with an effect in log time",
        patients,
        1500,
        lambda data: (
            ek.survival.effect_over_time(ek.survival.cox(data, "x + z", **TIMES), "x").coef
        ),
        {"R survival": RPeer("survival", R_VARYING)},
        faster=1,
    ),
    Workload(
        "Visits merged, then Cox",
        visits,
        100_000,
        updated,
        {"R survival": RPeer("survival", R_VISITS)},
        faster=1,
        scales=True,
    ),
]
