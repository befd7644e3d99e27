"""Chapter 13: the worked arithmetic, and the case study on the prostate trial."""

from typing import Any

import pandas as pd

from epikit import prognosis, survival
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, printed_inputs

TIMES: dict[str, Any] = {"time": "months", "event": "died"}
FULL = "C(rx) + C(activity) + hx + ecg + bm + " + " + ".join(
    f"rcs({name}, 4)" for name in ("age", "wt", "sbp", "dbp", "hg", "sg", "sz", "ap")
)
REDUCED = (
    "C(rx) + rcs(age, 4) + rcs(wt, 3) + pf + heart + rcs(map, 3) + rcs(hg, 4) + rcs(sz, 3)"
    " + rcs(sg, 3) + rcs(log(ap), 6) + bm"
)


def compute() -> Values:
    yield from _arithmetic()
    men = _completed()
    full, fit = (survival.cox(men, formula, **TIMES) for formula in (FULL, REDUCED))
    yield "s9.deaths", men["died"].sum()
    yield "s9.df.saved", len(full.coef) - len(fit.coef)
    names = {"df": "df", "lr": "LR", "aic": "LR - 2 df", "shrinkage": "shrinkage", "r2": "R2"}
    for model, found in (("full", prognosis.indexes(full)), ("reduced", prognosis.indexes(fit))):
        yield from ((f"s9.{model}.{short}", found[name]) for short, name in names.items())
    yield "s9.reduced.score", fit.score_test().statistic
    yield from _coefficients(fit)
    for (name, part), row in prognosis.pooled_tests(fit).table.iterrows():
        yield from _test(f"t4.{name}.{part}".removesuffix(".all"), row)
    yield from _term_scores(prognosis.term_scores(fit, men).join(men[list(TIMES.values())]))
    table = prognosis.validate(fit).table.rename(columns={"apparent": "orig"})
    table.loc["Dxy"] *= -1  # the listing correlates the log hazard with the time survived
    for (index, column), value in table.stack().items():
        yield f"s9.val.{index.lower()}.{column}", value


def _arithmetic() -> Values:
    given = printed_inputs("13-prognostic-models")
    found = {}
    for name, row in (("ex1", "s5.4.ex1"), ("ex2", "s5.4.ex2"), ("s6", "s6")):
        found[name] = prognosis.shrinkage(given[f"{name}.lr"], given[f"{name}.df"])
        yield f"{row}.shrinkage", found[name]["shrinkage"]
    size = found["ex2"]["affordable df"]
    yield "s5.4.ex2.epv", given["ex2.events"] / 10
    yield "s5.4.ex2.q", size
    yield "s5.4.ex2.reduced.lr", given["ex2.lr"] - (given["ex2.df"] - round(size))
    example = load("optimism_example").set_index("resample")
    optimism = example["d_boot_reduced"] - example["d_orig"]
    yield from ((f"t1.optimism.{resample}", value) for resample, value in optimism.items())
    yield "t1.optimism.mean", optimism.mean()
    yield "t1.corrected", given["s6.apparent"] - optimism.mean()


def _completed() -> pd.DataFrame:
    men = load("byar_prostate").set_index("id")
    for name, cells in load("byar_prostate_imputations").set_index("id").groupby("variable"):
        men[name] = men[name].fillna(cells["paper_value"].astype(men[name].dtype))
    return men.assign(
        activity=men["pf"].clip(upper=3),
        ecg=men["ekg"].replace({"old_mi": "mi", "recent_mi": "mi"}),
        heart=men["hx"] + ~men["ekg"].isin(["normal", "benign"]),
        map=(2 * men["dbp"] + men["sbp"]) / 3,
    )


def _coefficients(fit: Any) -> Values:
    for term, at in fit.coding.terms.items():
        [name] = fit.coding.variables[term]
        labels = [name, *(f"{name}.s{piece}" for piece in range(1, len(at)))]
        if name == "rx":
            labels = [f"rx.{dose:.1f}" for dose in fit.coding.levels["rx"][1:]]
        for label, row in zip(labels, fit.table.iloc[at].itertuples(), strict=True):
            cells = {"coef": row.estimate, "se": row.se, "z": row.estimate / row.se, "p": row.p}
            yield from ((f"s9.cox.{label}.{column}", value) for column, value in cells.items())
    cubes = prognosis.equation(fit).filter(like="(age")
    for i, (knot, cube) in enumerate(zip(fit.coding.knots["rcs(age, 4)"], cubes, strict=True), 1):
        yield from [(f"s9.age.knot{i}", knot), (f"s9.age.cubic{i}", cube)]


def _term_scores(scores: pd.DataFrame) -> Values:
    others = [name for name in scores.columns[:-2] if name != "rx"]
    short = survival.cox(scores, " + ".join(["rx", *others]), **TIMES)
    yield "s9.short.lr", prognosis.indexes(short)["LR"]
    drift = short.proportional_hazards_test("identity", method="approximate").table
    for name, row in drift.rename({"all terms": "global"}).iterrows():
        yield from _test(f"s9.ph.{name}", row)
    rho = short.residuals("scaled-schoenfeld").reset_index().corr()["time"]
    yield from ((f"s9.ph.{name}.rho", value) for name, value in rho.items())
    crossed = survival.cox(scores, f"rx * ({' + '.join(others)})", **TIMES)
    products = [f"rx:{name}" for name in others]
    sets = {"dose": ["rx"], "other": others, "interactions": [], "total": ["rx", *others]}
    for name, terms in sets.items():
        yield from _test(f"s9.ia.{name}", crossed.wald_test(*terms, *products).table.iloc[0])


def _test(prefix: str, row: pd.Series) -> Values:
    yield from [(f"{prefix}.chi2", row["statistic"]), (f"{prefix}.p", row["p"])]
