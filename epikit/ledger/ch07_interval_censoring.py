"""Chapter 07: every model of Tables III to V, with likelihood-ratio p-values."""

from typing import Any

import pandas as pd
from scipy import special

from epikit import survival
from epikit.data.datasets import load
from epikit.ledger.inputs import Values

ENDS: dict[str, Any] = {"left": "left", "right": "right"}
POSITIONS = {"left": 0, "midpoint": 0.5, "right": 1}
TERMS = {"stage": "late_stage", "dose": "high_dose"}
CD4 = ["cd4_100_399", "cd4_400_plus"]


def compute() -> Values:
    breast, aids = load("breast_cosmesis"), load("zidovudine_resistance")
    for name, data in (("breast", breast), ("aids", aids)):
        yield f"s3.{name}.interval_censored", data["right"].notna().sum()
        yield f"s3.{name}.right_censored", data["right"].isna().sum()
    at_first = aids["left"][aids["right"].notna()] == 0
    yield "s3.aids.resistant_at_first_assay", at_first.sum()
    yield "s3.aids.resistant_at_later_assay", (~at_first).sum()
    classes = survival.turnbull(aids, **ENDS, closed="both").table
    yield from ((f"s2.3.class{j}", end) for j, end in enumerate(classes["right"], start=1))

    yield from _models("t3", breast, "chemotherapy", [10, 15, 20, 25, 30, 35, 40])
    for name, term in TERMS.items():
        yield from _models(f"t4.{name}", aids, term, [10])
    for breaks in ([10], [5], [5, 10]):
        yield from _pieces(aids, breaks)


def _cells(name: str, fit: Any, term: str, null_loglik: float, df: int = 1) -> Values:
    yield f"{name}.estimate", fit.table["estimate"][term]
    yield f"{name}.se", fit.table["se"][term]
    yield f"{name}.p", special.chdtrc(df, 2 * (fit.loglik - null_loglik))


def _models(table: str, data: pd.DataFrame, term: str, breaks: list[int]) -> Values:
    if term != "late_stage":  # it has no finite estimate, and the tutorial prints none
        free = survival.interval_cox(data, term, **ENDS)
        yield from _cells(
            f"{table}.finkelstein", free, term, survival.turnbull(data, **ENDS).loglik
        )
    for name, position in POSITIONS.items():
        imputed = survival.impute_event_times(data, **ENDS, position=position)
        cox = survival.cox(imputed, term, time="time", event="event", ties="breslow")
        yield from _cells(f"{table}.cox_{name}", cox, term, cox.null_loglik)
    for family in ("exponential", "weibull", "log-normal"):
        fit, null = (survival.parametric(data, x, **ENDS, family=family) for x in (term, "1"))
        name = f"{table}.{family.replace('-', '')}"
        yield from _cells(name, fit, term, null.loglik)
        if family != "exponential":
            yield f"{name}.scale.estimate", fit.scale
            yield f"{name}.scale.se", fit.scale * fit.table["se"]["log(scale)"]
        if name == "t3.weibull":
            yield "s3.2.weibull.log_hr", -fit.coef[term] / fit.scale
    with_term, without = (
        survival.piecewise_exponential(data, x, **ENDS, breaks=breaks) for x in (term, "1")
    )
    yield from _cells(f"{table}.piecewise", with_term, term, without.loglik)


def _pieces(aids: pd.DataFrame, breaks: list[int]) -> Values:
    def fit(*terms: str) -> Any:
        return survival.piecewise_exponential(aids, " + ".join(terms), **ENDS, breaks=breaks)

    name, null, cd4 = "break" + "-".join(map(str, breaks)), fit("1"), fit(*CD4)
    for j, events in enumerate(null.pieces["events"], start=1):
        yield f"s3.2.{name}.events{j}", events
    single = {short: fit(term) for short, term in TERMS.items()}
    for short, term in TERMS.items():
        yield from _cells(f"t5.{name}.{short}", single[short], term, null.loglik)
    for term in CD4:
        yield from _cells(f"t5.{name}.{term}", cd4, term, null.loglik, df=len(CD4))
    if breaks == [10]:
        added = fit("late_stage", *CD4).likelihood_ratio_test(single["stage"])
        yield f"t5.{name}.cd4_given_stage.p", added.p
