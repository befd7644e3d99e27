"""Chapter 03: the output of the CARE programs for the four studies."""

from itertools import combinations

import pandas as pd

from epikit import capture
from epikit.core.intervals import two_sided_p
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs

STUDIES = {
    "hav": "hepatitis_a_lists",
    "spina": "spina_bifida_lists",
    "diabetes": "diabetes_lists",
    "anomaly": "congenital_anomaly_lists",
}
# The program rounds the normal quantile, which shows in the widest of its intervals.
CARE_Z = 1.96
LEVEL = 1 - two_sided_p(CARE_Z)
LIMITS = {"se": "se", "cil": "lower", "ciu": "upper"}
COVERAGE = {"n0": "independent", "nhat": "dependent", "n1": "one-step"}
SHORT = {
    "independence": "independent",
    "quasi-symmetry": "quasi-sy",
    **{f"partial-quasi-symmetry-{i}": f"part-qs{i}" for i in (1, 2, 3)},
}


def compute() -> Values:
    data = {study: load(name) for study, name in STUDIES.items()}
    for study, table in data.items():
        for part in (_pairs(table), _models(table), _coverage(table, study)):
            yield from ((f"{study}.{name}", value) for name, value in part)
    yield from _quoted(data)
    yield from _ecological(data["anomaly"])


def _pairs(data: pd.DataFrame) -> Values:
    sizes = capture.histories(data, count="count").sizes
    yield from ((f"n{j}", size) for j, size in enumerate(sizes, start=1))
    table = capture.pairs(data, count="count", level=LEVEL).table
    for name, column in {"petersen": "petersen", "chapman": "estimate", **LIMITS}.items():
        pairs = combinations(range(1, len(sizes) + 1), 2)
        for (j, k), value in zip(pairs, table[column], strict=True):
            yield f"pair{j}{k}.{name}", value


def _models(data: pd.DataFrame) -> Values:
    models = "all" if data.shape[1] <= 5 else ["independence", "symmetry", "quasi-symmetry"]
    table = capture.compare_models(data, models, count="count", variance="care", level=LEVEL).table
    columns = {"dev": "deviance", "df": "df", "est": "estimate", **LIMITS}
    for label, row in table.to_dict("index").items():
        terms, *heterogeneity = SHORT.get(label, label).lower().split(" + ")
        model = "-".join([*heterogeneity, *terms.split("/")])
        yield from ((f"ll.{model}.{name}", row[column]) for name, column in columns.items())


def _coverage(data: pd.DataFrame, study: str) -> Values:
    fit = capture.sample_coverage(data, count="count", replicates=4000)
    printed_se = family(printed_inputs("03-capture-recapture"), f"se.{study}.cov")
    yield from {"cov.m": fit.n, "cov.d": fit.overlap, "cov.c": fit.coverage}.items()
    for short, name in COVERAGE.items():
        estimate, se = fit.table.loc[name, ["estimate", "se"]]
        # The printed limits rest on a random standard error, so they are checked from that one.
        lower, upper = capture.log_interval(estimate, printed_se[short], fit.n, level=LEVEL)
        values = {"est": estimate, "se": se, "cil": lower, "ciu": upper}
        values |= {f"u{j}": share for j, share in enumerate(fit.reach[name], start=1)}
        values |= {f"r{pair}": value for pair, value in fit.covariation[name].items()}
        yield from ((f"cov.{short}.{key}", value) for key, value in values.items())


def _quoted(data: dict[str, pd.DataFrame]) -> Values:
    """Estimates that the tutorial quotes from earlier papers."""
    symmetric = [
        ("spina", "12-23", "12/23"),
        ("spina", "saturated", "saturated"),
        ("diabetes", "bruno", "12/13/23/24/34"),
    ]
    for study, name, model in symmetric:
        fit = capture.loglinear(data[study], model, count="count")
        for end, sign in (("lo", -1), ("hi", 1)):
            yield f"{study}.wald.{name}.{end}", fit.estimate + sign * CARE_Z * fit.se
    for name, model in {"fienberg": "12/14/25/34", "fienberg-relabelled": "12/13/24/45"}.items():
        fit = capture.loglinear(data["anomaly"], model, count="count")
        yield f"anomaly.{name}.est", fit.estimate
        yield f"anomaly.{name}.se", fit.se


def _ecological(data: pd.DataFrame) -> Values:
    jackknife = capture.jackknife(data, count="count", replicates=4000).table
    orders = {"jack1": "order 1", "jack2": "order 2", "jack-interpolated": "interpolated"}
    rows = {name: jackknife.loc[order] for name, order in orders.items()}
    for model in ("mh", "mth"):
        table = capture.lee_chao(data, model, count="count", replicates=4000).table
        rows |= {f"lee-chao.{model}.{name.lower()}": row for name, row in table.iterrows()}
    for name, row in rows.items():
        yield f"anomaly.{name}.est", row["estimate"]
        yield f"anomaly.{name}.se", row["se"]
