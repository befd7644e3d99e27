"""Chapter 21: every test and model of the tutorial, on its three tables."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epikit import regression, trials
from epikit.data.datasets import load
from epikit.ledger.inputs import Values

COLUMNS: dict[str, Any] = {"dose": "dose", "outcome": "outcome", "count": "count"}
RISING: dict[str, Any] = {**COLUMNS, "alternative": "greater"}
UNEQUAL = {"t1": [0, 0, 1, 3, 10], "t3": [-3, 0, 2, 5]}


def compute() -> Values:
    trial = load("trend_glasgow_outcome")
    yield from _tests(trial)
    yield from _slopes(trial)
    yield from _order_restricted("t1", trial)
    yield from _order_restricted("t3", load("trend_order_violation"))
    yield from _proportional_odds(trial)
    yield from _other_models(trial)
    yield from _stratified(load("trend_glasgow_by_severity"))


def _fit(data: pd.DataFrame, terms: str, **options: Any) -> regression.OrdinalFit:
    return regression.ordinal(
        data, f"outcome ~ {terms}", count="count", variance="expected", **options
    )


def _one_sided(name: str, z: float) -> Values:
    yield f"{name}.z", z
    yield f"{name}.p", special.ndtr(-z)


def _tests(trial: pd.DataFrame) -> Values:
    choices: dict[str, dict[str, Any]] = {
        "equal": {},
        "midrank": {"scores": "midranks", "dose_scores": "midranks"},
        "s0-1-6-9-10": {"scores": [0, 1, 6, 9, 10]},
        "s0-0-1-3-10": {"scores": UNEQUAL["t1"]},
    }
    for name, options in choices.items():
        test = trials.trend_test(trial, **RISING, **options)
        yield from ((f"cmh.{name}.m", test.statistic), (f"cmh.{name}.p", test.p))
    found = trials.trend_association(trial, **COLUMNS)
    for name, row in (("gamma", "gamma"), ("somers", "somers_d")):
        yield from ((f"{name}.est", found.estimate[row]), (f"{name}.se", found.se[row]))
    yield from _one_sided("gamma", found.estimate["gamma"] / found.se["gamma"])
    test = trials.trend_test(trial, **RISING, method="jonckheere-terpstra")
    yield from (("jt.z", test.statistic), ("jt.p", test.p))
    directions: dict[str, Any] = {"forward": "forward", "reversed": "backward"}
    for name, direction in directions.items():
        test = trials.trend_test(trial, **RISING, method="tarone", direction=direction)
        yield from ((f"tarone.{name}.chisq", test.statistic**2), (f"tarone.{name}.p", test.p))


def _slopes(trial: pd.DataFrame) -> Values:
    methods: dict[str, Any] = {"ols": "ordinary", "wls": "weighted"}
    for short, method in methods.items():
        for name, scores in (("equal", None), ("unequal", UNEQUAL["t1"])):
            fit = trials.trend_slope(trial, **COLUMNS, method=method, scores=scores)
            for term, value in fit.table["estimate"].items():
                yield f"{short}.{name}.{term}", value
            yield f"{short}.{name}.stat", fit.estimate / fit.se
            yield f"{short}.{name}.p", fit.table["p"]["slope"] / 2


def _order_restricted(source: str, data: pd.DataFrame) -> Values:
    for name, scores in (("equal", None), ("unequal", UNEQUAL[source])):
        test = trials.monotone_test(data, **COLUMNS, scores=scores)
        williams = trials.monotone_test(
            data, **COLUMNS, scores=scores, method="williams", equal_sizes=True
        )
        for column in ("mean", "isotonic"):
            yield from ((f"{source}.{name}.{column}{d}", v) for d, v in test.means[column].items())
        for short, found in (("ebar2", test), ("williams", williams)):
            yield f"{source}.{name}.{short}", found.statistic
            yield f"{source}.{name}.{short}.p", found.p
        yield f"{source}.{name}.ebar2.p.approx", test.p
    if source == "t1":
        # Its critical values are read from the row for infinite degrees of freedom.
        vast = data.assign(count=data["count"] * 10**6)
        williams = trials.monotone_test(vast, **COLUMNS, method="williams", equal_sizes=True)
    for per_cent in (5, 1):
        yield f"{source}.ebar2.crit{per_cent}", test.critical_value(per_cent / 100)
        yield f"{source}.williams.crit{per_cent}", williams.critical_value(per_cent / 100)


def _proportional_odds(trial: pd.DataFrame) -> Values:
    fit = _fit(trial, "dose")
    yield from (("t4.m2ll.null", -2 * fit.null_loglik), ("t4.m2ll", -2 * fit.loglik))
    for name, test in (("lr", fit.likelihood_ratio_test()), ("score", fit.score_test())):
        yield from ((f"t4.{name}", test.statistic), (f"t4.{name}.p", test.p))
        yield from _one_sided(f"po.{name}", np.sqrt(test.statistic))
    names = [f"alpha{cut + 1}" for cut in range(len(fit.cuts))] + ["dose"]
    for name, (estimate, se, p) in zip(
        names, fit.table[["estimate", "se", "p"]].values, strict=True
    ):
        # SAS models the lower side of each cut, which turns every sign.
        cells = {"est": -estimate, "se": se, "wald": (estimate / se) ** 2, "p": p}
        yield from ((f"t4.{name}.{cell}", value) for cell, value in cells.items())
    beta, se = fit.coef["dose"], fit.table["se"]["dose"]
    yield from (("po.beta", beta), ("po.beta.se", se))
    yield from _one_sided("po.wald", beta / se)
    size = trials.trend_sample_size(beta, se, fit.n, alternative="greater").table.iloc[0]
    yield from (("size.v", size["unit_variance"]), ("size.n", size["unrounded"]))

    free = _fit(trial, "C(dose)")
    for dose, row in enumerate(free.table.iloc[len(free.cuts) :].itertuples(), start=2):
        yield from ((f"po.nominal.beta{dose}", row.estimate), (f"po.nominal.beta{dose}.se", row.se))
    test = free.likelihood_ratio_test()
    yield from (("po.nominal.lr", test.statistic), ("po.nominal.p", test.p))
    yield "po.nominal.m2ll", -2 * free.loglik
    yield "po.nonlinearity.lr", free.likelihood_ratio_test(fit).statistic


def _other_models(trial: pd.DataFrame) -> Values:
    merged = _fit(trial.assign(outcome=trial["outcome"].replace(4, 3)), "dose")
    yield from (
        ("po.merged.beta", merged.coef["dose"]),
        ("po.merged.se", merged.table["se"]["dose"]),
    )
    fit = _fit(trial, "dose", method="adjacent-category")
    beta, se, misfit = fit.coef["dose"], fit.table["se"]["dose"], fit.goodness_of_fit()
    yield from (("adjacent.beta", beta), ("adjacent.se", se))
    yield from _one_sided("adjacent.wald", beta / se)
    yield from _one_sided("adjacent.lr", np.sqrt(fit.likelihood_ratio_test().statistic))
    yield from (("adjacent.pearson", misfit.statistic), ("adjacent.df", misfit.df))
    high = trial[trial["group"] == "high"]
    yield "adjacent.fitted", fit.probabilities(high)[2].iloc[0] * high["count"].sum()


def _stratified(trial: pd.DataFrame) -> Values:
    fit = _fit(trial, "severity + dose")
    beta, se = fit.coef["dose"], fit.table["se"]["dose"]
    test = fit.likelihood_ratio_test(_fit(trial, "severity"))
    cells = {"beta": beta, "se": se, "wald": (beta / se) ** 2, "z": beta / se}
    cells |= {"lr": test.statistic, "p": test.p / 2}
    yield from ((f"stratified.{name}", value) for name, value in cells.items())
    apart = _fit(trial, "severity + severity:dose")
    yield "stratified.interaction.lr", apart.likelihood_ratio_test(fit).statistic
    for name, row in zip(("mild", "severe"), apart.table.tail(2).itertuples(), strict=True):
        yield from ((f"stratified.{name}.beta", row.estimate), (f"stratified.{name}.se", row.se))
    test = trials.trend_test(trial, **RISING, strata="severity")
    yield "stratified.cmh.chisq", test.statistic**2
    yield from _one_sided("stratified.cmh", test.statistic)
