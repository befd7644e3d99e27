"""The figures of prognostic models, cutpoints, treatment strategies and data reduction."""

from functools import partial

import numpy as np
from scipy import stats

import epikit as ek
from tests.charts.checks.survival import HEART, WAIT, by_group, has_steps
from tests.charts.drawn import check, words
from tests.support import assert_close

MEN = ek.datasets.load("byar_prostate").dropna()[:90].reset_index(drop=True)
MEN = MEN.assign(grade=(MEN.sz > 6) * 1 + (MEN.sz > 15), risk=MEN.sz / 100 + 0.2)
TIMES = {"time": "months", "event": "died"}
HEARTS = ek.datasets.load("arrhythmia_ejection_fraction")
FOLLOWED = {"marker": "ejection_fraction", "time": "months", "event": "recurrence"}
WOMEN = ek.datasets.load("rotterdam_node_positive")[::15].reset_index(drop=True)
DEATH = {"time": "days", "event": "death"}
WAITING = {"time": "followup", "event": "dead", "procedure": WAIT}
ITEMS = ["age", "hg", "sz", "sbp", "dbp"]


def cox(formula="rcs(hg, 3) + hx"):
    return ek.survival.cox(MEN, formula, **TIMES)


def ordinal():
    return ek.regression.ordinal(MEN, "grade ~ hg + hx")


def treated(formula="treatment + nodes"):
    return WOMEN, ek.survival.cox(WOMEN, formula, **DEATH)


@check(partial(ek.regression.ordinality, MEN, "grade", "hg"))
def ordinality(result, panel):
    table, levels = result.table, words(result.table.index)
    panel.has("point", x=levels, y=table["estimate"], series="observed")
    panel.has("rule", x=levels, y=table["lower"], y2=table["upper"], series="observed")
    for model in ("proportional odds", "continuation ratio"):
        panel.has("line", x=levels, y=table[model], series=model)
    panel.lists("x", levels)


@check(lambda: ek.regression.score_residuals(ordinal()))
def score_residuals(result, panel):
    terms, cuts = zip(*result.table.index, strict=True)
    panel.has_forest(result.table, terms, cuts, reference=0)


@check(lambda: ek.regression.penalty_trace(ordinal(), [0, 2], [2, 5]))
def penalty_trace(result, panel):
    names = result.table["simple"].map("simple {:g}".format)
    panel.has_joined_points(x=result.table["df"], y=result.table["aic"], series=names)


@check(lambda: ek.prognosis.pooled_tests(cox()))
def pooled_tests(result, panel):
    tests = result.table.xs("all", level="part").loc[["hg", "hx"]]
    excess = (tests["statistic"] - tests["df"]).sort_values(ascending=False)
    panel.has("bar", x=excess, y=excess.index)
    panel.lists("y", excess.index)


@check(
    lambda: ek.prognosis.residual_curve(cox(), "hg"),
    lambda: ek.prognosis.residual_curve(ordinal(), "hg"),
)
def residual_curve(result, panel):
    table = result.table
    groups = words(table["group"]) if table["group"].nunique() > 1 else None
    panel.has("line", x=table["value"], y=table["smooth"], series=groups)
    panel.has("line", x=table["value"], y=table["fitted"])


@check(
    lambda: ek.prognosis.effect_curve(cox("hg * hx"), MEN, "hg", by="hx"),
    lambda: ek.prognosis.effect_curve(cox(), MEN, "hg"),
)
def effect_curve(result, panel):
    table = result.table
    groups = words(table["group"]) if table["group"].nunique() > 1 else None
    panel.has_curve(table["value"], table, groups)
    panel.has("reference", y=0)
    assert_close(panel.take("rule")["x"], result.rug)


@check(lambda: ek.prognosis.effect_curve(*treated()[::-1], "treatment"))
def effect_of_categories(result, panel):
    panel.has_forest(result.table, result.table["value"], reference=0)


def has_rulers(panel, ticks):
    """Each ruler spans its ticks. Crowded ticks may be left out, but not those at its ends."""
    dots, labels = panel.take("point"), panel.take("text")
    assert sorted(zip(dots.y, dots.x, strict=True)) == sorted(zip(labels.y, labels.x, strict=True))
    panel.lists("y", ticks["ruler"])
    for ruler, rows in ticks.groupby("ruler"):
        ends = rows["points"].agg(["min", "max"])
        panel.has("rule", x=ends["min"], x2=ends["max"], y=ruler)
        shown = labels[labels["y"] == ruler]
        values = [float(text.replace("%", "e-2")) for text in shown["text"]]
        assert_close(shown["x"], rows.set_index(rows["value"].astype(float)).loc[values, "points"])
        assert_close(shown["x"].agg(["min", "max"]), ends)


@check(lambda: ek.prognosis.nomogram(cox("hg + hx"), MEN, horizon=24))
def nomogram(result, top, bottom):
    has_rulers(top, result.table)
    risks = result.totals["Risk by 24"].round(2)
    has_rulers(bottom, result.totals.assign(ruler="Risk by 24", value=risks))


@check(lambda: ek.prognosis.approximate(ordinal(), 1))
def approximation(result, panel):
    panel.has("point", x=result.fitted["full"], y=result.fitted["approximate"])
    ends = panel.scale("x")["domain"]
    panel.has("line", x=ends, y=ends)


@check(lambda: ek.prognosis.validate(cox(), replicates=5, seed=1))
def validation(result, panel):
    samples = {"in its training sample": result.training["Dxy"], "on test": result.test["Dxy"]}
    panel.has_histogram(samples)


@check(
    lambda: ek.prognosis.corrected_calibration(cox(), horizon=24, groups=3, replicates=3),
    partial(ek.prognosis.calibration, MEN, "risk", **TIMES, horizon=24, groups=3),
    partial(ek.prognosis.calibration, MEN, "risk", outcome="died"),
)
def calibration(result, panel):
    table, mark = result.table, "point" if result.grouped else "line"
    x, name = table["predicted"], "apparent" if "corrected" in table else "observed"
    panel.has("line", x=[0, 1], y=[0, 1])
    panel.has(mark, x=x, y=table["observed"], series=name)
    if result.grouped:
        panel.has("rule", x=x, y=table["lower"], y2=table["upper"], series=name)
    if "corrected" in table:
        panel.has(mark, x=x, y=table["corrected"], series="corrected for overfitting")


@check(partial(ek.prognosis.net_benefit, MEN, "risk", outcome="died", thresholds=[0.2, 0.3, 0.4]))
def net_benefit(result, panel):
    for policy, benefit in result.table.items():
        panel.has("line", x=result.table.index, y=benefit, series=policy)


@check(partial(ek.prognosis.marker_profile, HEARTS, **FOLLOWED, survival=0.8))
def marker_profile_of_times(result, panel):
    kinds = np.where(HEARTS["recurrence"], "event", "censored")
    panel.has("point", x=HEARTS["ejection_fraction"], y=HEARTS["months"], series=kinds)
    panel.has("point", x=result.table["marker"], y=result.table["time"], series="groups")
    panel.has("line", x=result.curve["marker"], y=result.curve["estimate"], series="Cox model")


@check(partial(ek.prognosis.marker_profile, HEARTS, "ejection_fraction", outcome="recurrence"))
def marker_profile_of_shares(result, panel):
    panel.has("point", x=HEARTS["ejection_fraction"], y=HEARTS["recurrence"])
    panel.has("point", x=result.table["marker"], y=result.table["share"], series="groups")
    shares = result.curve["estimate"]
    panel.has("line", x=result.curve["marker"], y=shares, series="lowess")


def search():
    return ek.prognosis.find_cutpoint(HEARTS, **FOLLOWED, replicates=40)


@check(search)
def cutpoint(result, panel):
    scan = result.scan["statistic"]
    panel.has("line", x=[*scan.index, result.cut], y=[*scan, result.statistic])
    panel.has("point", x=result.cut, y=result.statistic)
    panel.has("reference", y=[stats.chi2.ppf(0.95, 1), np.quantile(result.shuffled, 0.95)])


@check(lambda: search().bootstrap(20), lambda: search().split_halves(20))
def resampled_cuts(result, panel):
    panel.has_histogram({None: result.draws["cut"]}, share=True)


@check(partial(ek.prognosis.treatment_arms, HEART, **WAITING, window=30, exclusion=7))
def treatment_arms(result, panel):
    curves = ek.survival.kaplan_meier(result.patients, time="arm_time", event="arm_event", by="arm")
    has_steps(panel, curves, 1)


@check(partial(ek.prognosis.waiting_times, HEART, **WAITING))
def waiting_times(result, panel):
    steps = result.steps
    panel.has("step-after line", x=steps["time"], y=steps["patients"], series=steps["outcome"])


@check(lambda: ek.prognosis.subgroup_fit(*treated(), **DEATH, horizon=1000, by="treatment"))
def subgroup_fit(result, panel):
    assert panel.title == result.table["max_gap"].idxmax()
    rows = dict(by_group(result.curves))[panel.title]
    x, observed, predicted = rows["time"], rows["observed"], rows["predicted"]
    panel.has("step-after line", x=x, y=observed, series="Kaplan-Meier")
    panel.has("step-after line", x=x, y=predicted, series="mean prediction")
    panel.has("step-after area", x=x, y=observed, y2=predicted, series="Kaplan-Meier")


@check(lambda: ek.prognosis.life_expectancy(*treated(), treatment="treatment", horizon=1000))
def life_expectancy(result, panel):
    curves = result.curves
    panel.has("line", x=curves["time"], y=curves["estimate"], series=curves["group"])


def ratios(formula, **options):
    return ek.prognosis.treatment_ratios(*treated(formula), treatment="treatment", **options)


@check(partial(ratios, "treatment * nodes", grid={"nodes": [1, 5, 9]}))
def treatment_ratios_along_a_grid(result, panel):
    panel.has_curve(result.table["nodes"], result.table, result.table["comparison"])
    panel.has("reference", y=1)


@check(partial(ratios, "treatment + nodes"))
def treatment_ratios(result, panel):
    panel.has_forest(result.table, result.table["comparison"], reference=1, log=True)


def components():
    return ek.prognosis.principal_components(MEN, ITEMS, retain=2, replicates=5)


@check(components)
def loadings(result, panel):
    def text(item, factor, loading):
        return f"{loading:z.2f}" + (" ★" if item in result.clusters.get(factor, ()) else "")

    panel.has_grid(result.table, text)


@check(partial(ek.prognosis.principal_components, MEN, ITEMS, replicates=5), method="scree")
def scree(result, panel):
    table = result.eigenvalues
    panel.has("point", x=table.index, y=table["eigenvalue"])
    panel.has("line", x=table.index, y=table["eigenvalue"], series="these items")
    panel.has("line", x=table.index, y=table["noise"], series="shuffled, 95th percentile")
    panel.has("reference", y=1)


@check(partial(ek.prognosis.cluster_variables, MEN, ITEMS))
def variable_tree(result, panel):
    """Followed from the names, the branches meet at the similarities in the table."""
    tips = panel.take("text").set_index("text")
    assert sorted(tips.index) == sorted(ITEMS) and tips["y"].is_unique
    nodes = [tuple(tips.loc[name, ["x", "y"]]) for name in result.similarity.index]
    for join, similarity in zip(result.joins, result.table["similarity"], strict=True):
        x, y = zip(nodes[int(join[0])], nodes[int(join[1])], strict=True)
        panel.has("rule", x=x, y=y, x2=similarity, y2=y)
        panel.has("rule", x=similarity, y=y[0], x2=similarity, y2=y[1])
        nodes.append((similarity, np.mean(y)))
    panel.runs_backwards("x", "y")
