"""Chapter 06: every table of the tutorial, from its listing of 30 patients."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epikit import rates, regression, survival
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs

SINCE: dict[str, Any] = {"time": "followup", "event": "dead"}
BY_AGE: dict[str, Any] = {"time": "age_last", "event": "dead"}
LATE: dict[str, Any] = {"entry": "age_presentation", "closed": "both"}
EPISODES: dict[str, Any] = {"entry": "start", "time": "stop", "event": "dead"}
YEARS: dict[str, Any] = {"breaks": [0, 365, 3650], "per": 365}
WINDOWS = ["year1", "years1-10"]


def compute() -> Values:
    data = load("pulmonary_atresia").rename(columns={"normal_arteries": "paanat", "female": "sex"})
    yield from _one_year(data)
    yield from _curves(data)
    yield from _arteries(data)
    yield from _cox(data)
    yield from _operation(data)


def _ratio(prefix: str, name: str, row: Any) -> Values:
    yield f"{prefix}.{name}", row["estimate"]
    yield from ((f"{prefix}.{column}", row[column]) for column in ("lower", "upper", "p"))


def _one_year(data: pd.DataFrame) -> Values:
    data = data[data["adequate_followup"] == 1].assign(
        died=lambda d: d["dead"] * (d["followup"] <= 365),
        agex=lambda d: (d["age_presentation"] > 365) * 1,
    )
    dead, n = data["died"].sum(), len(data)
    risk = rates.proportion(dead, n, method="normal")
    cells = {"dead": dead, "alive": n - dead, "n": n, "odds": dead / (n - dead)}
    cells |= {"proportion": risk.estimate, "lower": risk.lower, "upper": risk.upper}
    yield from ((f"t2.{name}", value) for name, value in cells.items())
    fit = regression.glm(data, "died ~ paanat + agex", family="binomial")
    for term in ("paanat", "agex"):
        counts = data.groupby(term)["died"].agg(["sum", "size", "mean"]).loc[[1, 0]]
        yield from ((f"t5.{term}{k}.percent", 100 * v) for k, v in counts["mean"].items())
        crude = rates.odds_ratio(counts["sum"], counts["size"], method="woolf")
        yield from _ratio(f"t5.uni.{term}", "or", crude.table.iloc[0])
        for table in ("t5.multi", "t8"):
            yield from _ratio(f"{table}.{term}", "or", fit.ratios.loc[term])
    for term, row in fit.table.rename({"Intercept": "constant"}).iterrows():
        names = {"b": "estimate", "se": "se", "b_lower": "lower", "b_upper": "upper"}
        yield from ((f"t8.{term}.{name}", row[column]) for name, column in names.items())
    neither, both = fit.predict(pd.DataFrame({"paanat": [0, 1], "agex": [0, 1]}))["estimate"]
    yield "t5.multi.baseline_odds", neither / (1 - neither)
    yield "s7.1.baseline_risk", neither
    yield "s7.1.both_factors_risk", both
    yield from ((name, both / (1 - both)) for name in ("s7.1.both_factors_odds", "s7.2.odds"))
    yield "s7.2.log_odds", special.logit(both)


def _curves(data: pd.DataFrame) -> Values:
    curves = {
        "t3": survival.kaplan_meier(data, **SINCE),
        "t4.birth": survival.kaplan_meier(data, **BY_AGE),
        "t4.late": survival.kaplan_meier(data, **BY_AGE, **LATE),
    }
    for name, curve in curves.items():
        steps = curve.table.rename(columns={"estimate": "survival"}).set_index("time")
        for (day, column), value in (
            steps[["at_risk", "survival", "lower", "upper"]].stack().items()
        ):
            yield f"{name}.day{day:.0f}.{column}", value
    first, second = curves["t3"].table["estimate"][:2]
    yield from [("s4.4.risk_day4", 1 - first), ("s4.4.survival_day4", first)]
    yield from [("s4.4.conditional_day14", second / first), ("s4.4.survival_day14", second)]
    yield from ((f"t4.day{row.age_last}.patient", row.patient) for row in data.itertuples())
    weibull = survival.parametric(data, "1", **SINCE, family="weibull")
    yield from [("s4.9.weibull.b", weibull.rate), ("s4.9.weibull.k", weibull.shape)]


def _hazards(hazards: Any, prefixes: list[str], ratio: str) -> Values:
    for group, prefix in enumerate(prefixes):
        for window, row in zip(WINDOWS, hazards.table.loc[group].itertuples(), strict=True):
            yield f"{prefix}.hazard.{window}", row.estimate
            yield f"{prefix}.hazard.{window}_se", row.se
    for window, value in zip(WINDOWS, hazards.compare(1, 0).estimate, strict=True):
        yield f"{ratio}.ratio.{window}", value


def _arteries(data: pd.DataFrame) -> Values:
    for row in survival.kaplan_meier(data, **SINCE, by="paanat").table.itertuples():
        yield f"t6.paanat{row.group}.day{row.time:.0f}.survival", row.estimate
        yield f"t6.paanat{row.group}.day{row.time:.0f}.hazard", row.events / row.at_risk
    hazards = survival.window_hazards(data, **SINCE, **YEARS, by="paanat", variance="greenwood")
    yield from _hazards(hazards, ["t6.paanat0", "t6.paanat1"], "s6.2")
    test = survival.logrank(data, **SINCE, by="paanat", variance="conservative")
    for row in test.risk_table.itertuples():
        yield f"t7.paanat{row.group}.day{row.time:.0f}.at_risk", row.at_risk
        yield f"t7.paanat{row.group}.day{row.time:.0f}.expected", row.expected
    observed, expected = test.groups["observed"].to_numpy(), test.groups["expected"].to_numpy()
    totals = [*observed, *expected, test.groups.loc[1, "ratio"], test.statistic, test.p]
    names = ["o1", "o2", "e1", "e2", "hazard_ratio", "chi2", "p"]
    yield from ((f"t7.total.{name}", v) for name, v in zip(names, totals, strict=True))
    # The same arithmetic on the risk sets as printed; each day has one death.
    given = printed_inputs("06-survival")
    sizes = np.array([family(given, f"at_risk.paanat{group}") for group in (0, 1)])
    expected = (sizes / sizes.sum(axis=0)).sum(axis=1)
    statistic, ratios = ((observed - expected) ** 2 / expected).sum(), observed / expected
    totals = [*expected, ratios[1] / ratios[0], statistic, special.chdtrc(1, statistic)]
    yield from ((f"t7.from_printed.{name}", v) for name, v in zip(names[2:], totals, strict=True))


def _cox(data: pd.DataFrame) -> Values:
    both = survival.cox(data, "paanat + sex", **SINCE)
    for term in ("paanat", "sex"):
        yield from _ratio(f"t9.uni.{term}", "hr", survival.cox(data, term, **SINCE).ratios.iloc[0])
        yield from _ratio(f"t9.multi.{term}", "hr", both.ratios.loc[term])
    yield "s8.1.both.hr", np.exp(both.coef.sum())


def _operation(data: pd.DataFrame) -> Values:
    episodes = survival.split(data, **SINCE, switch="days_to_operation", same_day="own-event")
    for row in survival.logrank(episodes, **EPISODES, by="phase").risk_table.itertuples():
        yield f"t10.{'post' if row.group else 'pre'}.day{row.time:.0f}.at_risk", row.at_risk
    hazards = survival.window_hazards(episodes, **EPISODES, **YEARS, by="phase")
    yield from _hazards(hazards, ["t10.pre", "t10.post"], "s9.1")

    ever = data.assign(hadop=data["age_operation"].notna() * 1)
    for row in survival.logrank(ever, **SINCE, by="hadop").risk_table.itertuples():
        yield f"t11.hadop{row.group}.day{row.time:.0f}.at_risk", row.at_risk
    hazards = survival.window_hazards(ever, **SINCE, by="hadop", breaks=[0, 365], per=365)
    for group, row in enumerate(hazards.table.itertuples()):
        yield from [(f"t11.hadop{group}.hazard", row.estimate), (f"t11.hadop{group}.se", row.se)]
    yield "s9.2.ratio", hazards.compare(1, 0).estimate

    phases = survival.split(
        data, **BY_AGE, **LATE, switch="age_operation", after=[30, 180], same_day="switch-first"
    )
    ratios = survival.cox(phases, "C(phase) + paanat", **EPISODES).ratios
    for name, row in ratios.set_axis(["month1", "month1-6", "month6plus", "paanat"]).iterrows():
        yield from _ratio(f"t12.{name}", "hr", row)
