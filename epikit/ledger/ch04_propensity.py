"""Chapter 04: the tutorial's printed summaries, and published analyses of the two stand-ins."""

from typing import Any

import numpy as np
import pandas as pd

from epikit import propensity, regression
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, printed_inputs

COVARIATES = " + ".join(
    [
        "female + nonwhite + C(education) + C(exercise) + C(activity)",
        *(f"{x} + I({x}**2)" for x in ("age", "cigs_per_day", "years_smoked", "weight_1971")),
    ]
)
MODEL, GAIN = f"quit ~ {COVARIATES}", "weight_change"


def compute() -> Values:
    yield from _births()
    yield from _epidurals()
    yield from ((f"nhefs.{name}", value) for name, value in _smokers())
    yield from _experiment()


def _births() -> Values:
    stages = dict(iter(load("postterm_covariate_summaries").groupby("stage")))
    found = {stage: propensity.balance_from_summaries(rows).table for stage, rows in stages.items()}
    for source, stage in (("t1", "before"), ("t2", "after")):
        for name, row in found[stage].iterrows():
            yield f"{source}.{name}.t", row["t"]
            yield f"{source}.{name}.smd", row["standardised"]
            yield f"t3.{name}.{stage}", row["difference"]
    for name, row in load("postterm_bias_before_after").set_index("variable").iterrows():
        yield f"t3.{name}.reduction", propensity.bias_reduction(row.bias_before, row.bias_after)
    given = printed_inputs("04-propensity")
    caliper = given["caliper_sds"] * found["before"]["sd"]["logit_score"]
    yield "text.caliper", caliper
    yield "text.caliper.low", given["example_logit"] - caliper
    yield "text.caliper.high", given["example_logit"] + caliper


def _epidurals() -> Values:
    yield "text.cochran.five_strata", propensity.bias_removed(5)
    printed = load("epidural_covariate_summaries")
    table = propensity.balance_from_summaries(printed).table
    yield from ((f"t4.{name}.f_before", f) for name, f in table["f"].items())
    yield "t4.n_significant", (table["p"] < 0.05).sum()
    women = printed.iloc[0]
    yield "text.epidural_percent", 100 * women.n_treated / (women.n_treated + women.n_control)

    cells = load("epidural_dilation_by_quintile")
    anova = propensity.strata_from_summaries(
        cells, strata="quintile", treatment="epidural", count="n", mean="mean_cm", sd="sd_cm"
    ).anova
    yield "t4.cm_dilated.f_after", anova["f"]["treatment"]
    yield from ((f"text.interaction.{name}", anova[name]["interaction"]) for name in ("f", "p"))
    for name, (_, group) in zip(
        ("no_epidural", "epidural"), cells.groupby("epidural"), strict=True
    ):
        yield f"t5.overall.{name}.n", group["n"].sum()
        yield f"t5.overall.{name}.mean", np.average(group["mean_cm"], weights=group["n"])
    # Any distinct scores give the same sizes.
    rank = np.arange(1, cells["n"].sum() + 1)
    ranked = pd.DataFrame({"treated": rank % 2, "score": rank / (len(rank) + 1)})
    strata = propensity.stratify(ranked, "treated ~ 1", score="score")
    yield from ((f"t5.q{k}.size", size) for k, size in strata.stratum.value_counts().items())


def _smokers() -> Values:
    everyone = load("nhefs_quit_smoking")
    weighed = everyone.dropna(subset=GAIN)
    weighted = propensity.weight(weighed, MODEL)
    found = weighted.scores
    assert found.coefficients is not None
    yield "ps.loglik", found.loglik
    for term, row in found.coefficients.rename({"cigs_per_day": "cigs"}).iterrows():
        yield from ((f"ps.{term}.coef", row["estimate"]), (f"ps.{term}.se", row["se"]))
    for group, row in found.table.rename(columns={"sd": "std"}).iterrows():
        yield from ((f"ps.{group}.{name}", value) for name, value in row.items())
    yield "ipw.max_weight", weighted.weights.max()

    scored = weighed.assign(score=found.score)
    deciles: dict[str, Any] = {"score": "score", "n_strata": 10, "cuts": "averaged"}
    for k, row in propensity.stratify(scored, "quit ~ 1", **deciles).compare(GAIN).table.iterrows():
        cells = {"n_treated": row["n_treated"], "diff": -row["estimate"], "se": row["se"]}
        yield from ((f"decile{k}.{name}", value) for name, value in cells.items())
    plain: dict[str, Any] = {"outcome": GAIN, "variance": "model"}
    separate = propensity.regress(scored, "quit ~ 1", on="separate", score="score", **plain)
    yield "standardised.mean0", separate.fit.coef["Intercept"]
    yield "standardised.mean1", separate.fit.coef["Intercept"] + separate.estimate
    effects: dict[str, Any] = {
        "regression": regression.glm(weighed, f"{GAIN} ~ quit + {COVARIATES}").table.loc["quit"],
        "deciles": propensity.regress(scored, "quit ~ 1", on="strata", **deciles, **plain),
        "standardised": separate,
        "linear_score": propensity.regress(everyone, MODEL, **plain),
        "ipw": weighted.effect(GAIN, variance="known-weights"),
    }
    for name, effect in effects.items():
        yield from ((f"{name}.effect", effect.estimate), (f"{name}.se", effect.se))


def _experiment() -> Values:
    men = load("nsw_cps_training").query("source == 'nsw'")
    whole = propensity.stratify(men, "treated ~ 1", n_strata=1).compare("earnings_1978")
    yield "nsw.experiment.effect", whole.estimate
    yield "nsw.experiment.se_pooled", whole.table["se"].iloc[0]
    yield "nsw.experiment.se_welch", whole.se
