"""Every number that the ordinal tutorial prints for its infants, whose data cannot be shipped."""

import csv
import re

import numpy as np
import pandas as pd
import pytest
from scipy import special

import epikit as ek
from epikit.ledger.checker import judge
from tests.support import validation_folder

STRONG = ["bul_conv", "drowsy", "agitated", "reffort", "ausc", "feeding", "abdominal"]
WEAK = ["hydration", "hxprob", "pustular", "crying", "fever_ill", "stop_breath", "labor"]
SIGNS = {
    "bul_conv": "abb convul",
    "drowsy": "hcl qcr csd slpm wake aro mvm",
    "agitated": "hcm slpl con csa",
    "reffort": "nfl lcw gru ccy",
    "ausc": "whz coh crs",
    "feeding": "hfa absu afe",
    "abdominal": "abd jau omph",
}
# Table III: each cluster's findings, mildest first, and the rank from which they count as severe.
FINDINGS = {
    "bul_conv": (["abb + convul > 0"], 1),
    "drowsy": (["hcl > 0", "qcr > 0", "csd + slpm + wake > 0", "aro > 0", "mvm > 0"], 4),
    "agitated": (["hcm > 0", "slpl > 0", "con == 1", "csa > 0", "con == 2"], 4),
    "reffort": (["nfl > 0", "lcw > 1", "gru == 1", "gru == 2", "ccy > 0"], 2),
    "ausc": (["whz > 0", "coh > 0", "crs > 0"], 3),
    "feeding": (
        ["hfa == 1", "hfa == 2", "hfa == 3", "absu == 1 or afe == 1", "absu == 2 or afe == 2"],
        4,
    ),
    "abdominal": (["jau + abd + omph > 0"], 1),
}
KNOTS = {"temp": 5, "rr": 5, "waz": 4}
EXTENDED = {"method": "continuation-ratio", "unequal": True}
PENALTY = {"simple": 0.05, "interaction": 125}
PARTS = {"all": "", "nonlinear or interaction": ".nonlinear-or-interaction"}


@pytest.fixture(scope="module")
def folder():
    return validation_folder("14-ordinal-prediction")


@pytest.fixture(scope="module")
def infants(folder):
    scores = pd.read_csv(folder / "who_ari_scores.csv")
    data = scores.merge(pd.read_csv(folder / "who_ari_signs.csv"), on="id")
    return data.assign(
        ausc=(data.ausc_level == 3).astype(int),
        ageg=np.digitize(data.age, [7, 60]),
    )


def lr(fit):
    return 2 * (fit.loglik - fit.null_loglik)


def described(infants):
    by_workup = pd.crosstab(infants.y, infants.workup, normalize="columns")
    for y, shares in by_workup.iterrows():
        yield f"t1.y{y}.n", (infants.y == y).sum()
        yield from ((f"t1.y{y}.{workup}", share) for workup, share in shares.items())
    yield "s3.bias.y1", by_workup.sampled[1] - by_workup.not_indicated[1]
    yield "s3.bias.y2", by_workup.sampled[2] - by_workup.not_indicated[2]
    yield "s1.deaths", infants.died.sum()
    yield "s3.death.sao2.low", infants.died[infants.saogp == 3].mean()
    yield "s3.death.sao2.normal", infants.died[infants.saogp < 3].mean()
    yield from ((f"s7.ageg{group}.n", n) for group, n in infants.ageg.value_counts().items())


def scorings(infants):
    found = pd.DataFrame({r: infants.eval(r) for rules, _ in FINDINGS.values() for r in rules})
    listed = {name: rules for name, (rules, _) in FINDINGS.items()}
    weighted = {name: {r: i + 1 for i, r in enumerate(rules)} for name, rules in listed.items()}
    weighted["agitated"] = dict(zip(listed["agitated"], [1, 2, 7, 8, 10], strict=True))
    redefined = weighted | {"ausc": {"crs > 0": 1}}
    severe = {name: rules[first - 1 :] for name, (rules, first) in FINDINGS.items()}
    signs = {name: items.split() for name, items in SIGNS.items()}
    fits = {}
    for name, source, clusters, method, term in [
        ("pc1", infants, signs, "first-component", "{}"),
        ("union", found, listed, "any", "{}"),
        ("union.higher", found, severe, "any", "{}"),
        ("hierarchical", found, redefined, "worst", "{}"),
        ("additive.equal", found, listed, "count", "{}"),
        ("additive.clinician", found, redefined, "sum", "{}"),
        ("data.driven", found, listed, "worst", "C({})"),
    ]:
        scores = ek.prognosis.cluster_scores(source, clusters, method=method).scores
        formula = "y ~ " + " + ".join(map(term.format, clusters))
        fits[name] = fit = ek.regression.ordinal(scores.assign(y=infants.y), formula)
        yield from [(f"t4.{name}.lr", lr(fit)), (f"t4.{name}.aic", lr(fit) - 2 * fit.df)]
    # The weak clusters come already scored by the authors.
    scores = ek.prognosis.cluster_scores(infants, signs, method="first-component").scores
    formula = "y ~ " + " + ".join(STRONG + WEAK)
    fits["pc14"] = ek.regression.ordinal(infants.assign(**scores), formula)
    yield "s5.pc7.dxy", ek.prognosis.indexes(fits["pc1"])["Dxy"]
    yield "s5.pc14.dxy", ek.prognosis.indexes(fits["pc14"])["Dxy"]
    yield "s5.pc14.lr", lr(fits["pc14"])
    yield "s5.weak.wald", fits["pc14"].wald_test(*WEAK).statistic


def wald_rows(prefix, fit):
    for (name, part), row in ek.prognosis.pooled_tests(fit).table.iterrows():
        factors = sorted(name.split(" × "), key=lambda factor: factor != "cut")
        label = "-x-".join(factors).replace("cut", "cohort")
        suffix = PARTS.get(part, f".{part}".removesuffix("s" * (name == "total")))
        # Age group has no curve of its own, so the paper's two tests of a product coincide.
        for ending in [suffix, ".fab-vs-ab"] if part == "nonlinear" else [suffix]:
            yield f"{prefix}.{label}{ending}.chi2", row.statistic
            yield f"{prefix}.{label}{ending}.p", row.p


def proportional_odds(infants):
    terms = "C(ageg) * (rcs(temp, 5) + rcs(rr, 5) + rcs(hrat, 4)) + rcs(waz, 4) + "
    terms += " + ".join(STRONG)
    fit = ek.regression.ordinal(infants, f"y ~ {terms}")
    yield from [("s7.po.lr", lr(fit)), ("s7.po.dxy", ek.prognosis.indexes(fit)["Dxy"])]
    yield from wald_rows("t5", fit)
    binary = ek.regression.glm(infants, f"y == 2 ~ {terms}", family="binomial")
    gap = (fit.fitted[2] - binary.fitted).abs()
    yield from [("s8.gap.mean", gap.mean()), ("s8.gap.q90", gap.quantile(0.9))]


def extended(infants):
    """The paper takes its knots, n and null model from the expanded records."""
    records = ek.regression.continuation_records(infants, "y")
    splines = [f"rcs({name}, {k})" for name, k in KNOTS.items()]
    coding = ek.regression.glm(records, "passed ~ " + " + ".join(splines)).coding
    knots = [coding.knots[spline] for spline in splines]
    for name, places in zip(KNOTS, knots, strict=True):
        yield from ((f"s11.knot.{name}.{i + 1}", knot) for i, knot in enumerate(places))
    temp, rr, waz = (f"rcs({n}, {k.tolist()})" for n, k in zip(KNOTS, knots, strict=True))
    formula = f"y ~ C(ageg) * ({temp} + {rr}) + {waz} + " + " + ".join(STRONG + WEAK)
    free = ek.regression.ordinal(infants, formula, **EXTENDED)
    offset = 2 * (free.null_loglik - ek.regression.ordinal(records, "passed ~ 1").loglik)
    yield from [("s10.records", len(records)), ("s10.lr", lr(free) + offset)]
    yield from wald_rows("t6", free)
    # Its tests of the cohort also cover the gap between the intercepts.
    stacked = f"passed ~ cut * ({formula.removeprefix('y ~ ')})"
    yield from wald_rows("t6", ek.regression.ordinal(records, stacked))

    grid = [0, 0.025, 0.05, 0.075, 0.1], [0, 10, 50, 100, 125, 150]
    trace, n = ek.regression.penalty_trace(free, *grid), len(records)
    assert trace.best == PENALTY
    for row in trace.table.itertuples():
        df, gain = row.df + 1, row.lr + offset
        cells = {"df": df, "aic": gain - 2 * df, "bic": gain - df * np.log(n)}
        cells["aicc"] = gain - 2 * df * (1 + (df + 1) / (n - df - 1))
        for name, value in cells.items():
            yield f"s11.trace.s{row.simple:.3f}.i{row.interaction:g}.{name}", value
    yield "s11.aic.gain", trace.table.aic.max() - trace.table.aic[0]
    yield "s11.dxy.unpenalised", ek.prognosis.indexes(free)["Dxy"]

    fit = ek.regression.ordinal(infants, formula, penalty=PENALTY, **EXTENDED)
    yield "s11.lr", lr(fit) + offset
    for part in (penalised, approximated, validated):
        yield from part(infants, fit)


def penalised(infants, fit):
    kinds = np.array([slope.kind for slope in fit.slopes])
    spent = fit.effective_df.iloc[2:].groupby(kinds).sum()
    complex_ = spent.drop("simple").sum()
    yield from [("s11.edf.all", fit.df + 1), ("s11.edf.simple", fit.df + 1 - complex_)]
    yield "s11.edf.interaction-or-nonlinear", complex_
    for kind in ("nonlinear", "interaction", "nonlinear-interaction"):
        yield f"s11.edf.{kind}", spent.filter(like=kind).sum()
    found, risk = ek.prognosis.indexes(fit), fit.predict(infants).estimate
    yield from [("s11.c", found["c"]), ("s11.dxy", found["Dxy"]), ("s11.n", fit.n)]
    yield "s11.risk.below.0.05", (risk < 0.05).mean()
    yield from ((f"s11.risk.above.{p}", (risk > p).mean()) for p in (0.25, 0.5))
    seen = {}
    for term, value in ek.prognosis.equation(fit).items():
        name = re.sub(r"C\(ageg\)\[T\.(\d)\]", r"ageg\1", term).replace(":", "-x-").lower()
        name, cubic = re.subn(r"\((\w+) .*", r"\1", name)
        seen[name] = seen.get(name, 0) + cubic
        if name.endswith(tuple(KNOTS)):
            name += f".cubic{seen[name]}" if cubic else ".linear"
        yield f"s11.eq.{name}", -value  # the paper's logit is that of Y = 0


def approximated(infants, fit):
    kept = ["ageg", "temp", "rr", "ageg:rr", "waz", "bul_conv", "drowsy", "reffort", "ausc"]
    simple = ek.prognosis.approximate(fit, [*kept, "feeding"])
    yield from [("s12.r2", simple.r2), ("s12.mae", simple.mean_error), ("s12.dxy", simple.dxy)]
    signs = {"drowsy": 5, "reffort": 2, "bul_conv": 0, "ausc": 0, "feeding": 0}
    infant = pd.DataFrame([{"ageg": 0, "rr": 30, "temp": 39, "waz": 0, **signs}])
    [logit] = simple.linear_predictor(infant)
    yield from [("s12.infant.logit", logit), ("s12.infant.p", special.expit(logit))]
    ticks = {"temp": range(32, 42), "rr": range(20, 121, 10), "waz": np.arange(-1.5, 2.1, 0.5)}
    points = ek.prognosis.nomogram(simple, infants, ticks).points(infant).iloc[0]
    for name, value in points.items():
        yield f"s12.points.{name.removeprefix('ageg × ').removesuffix(' points')}", value


def validated(infants, fit):
    found = ek.prognosis.validate(fit, replicates=150)
    for index, row in found.table.rename(columns={"apparent": "orig"}).iterrows():
        sign = -1 if index == "intercept" else 1
        yield from ((f"s13.{index.lower()}.{name}", sign * value) for name, value in row.items())
    yield "s13.emax", found.emax
    curve = ek.prognosis.corrected_calibration(fit, replicates=40)
    yield "s13.calibration.max", curve.errors.abs().max()


def test_every_published_number(folder, infants):
    parts = (described, scorings, proportional_odds, extended)
    values = {name.replace("_", "-"): value for part in parts for name, value in part(infants)}
    with (folder / "published.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 395
    failed = [
        (row["id"], row["recomputed"], values.get(row["id"]))
        for row in rows
        if judge(row, values.get(row["id"], np.nan)) == "failed"
    ]
    assert failed == []


def test_the_signs_cluster_as_the_paper_shows(infants):
    tree = ek.prognosis.cluster_variables(infants, ["afe", "absu", "stu", "deh", "hdi", "hlt"])
    assert tree.table.similarity[:2].round(2).tolist() == [0.80, 0.58]
    assert tree.clusters(0.5)["stu"] == ["stu", "deh"]
