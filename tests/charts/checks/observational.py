"""The figures of propensity scores, agreement and capture-recapture."""

from functools import partial

import epikit as ek
from tests.charts.drawn import check
from tests.support import frame, reference

DATA = frame(reference("propensity")["data"])[:100]
QUINTILES = ek.datasets.load("epidural_dilation_by_quintile")
CELLS = {"strata": "quintile", "treatment": "epidural", "count": "n"}
MOMENTS = {"mean": "mean_cm", "sd": "sd_cm"}
GRIEF = ek.datasets.load("grief_ratings")
RATINGS = {"events": "n_positive", "trials": "n_raters", "count": "items"}
TABLE = [[231, 27], [32, 54]]
SEEN = ek.datasets.load("spina_bifida_lists")
LISTS = {"lists": list(SEEN)[:3], "count": "count"}


@check(partial(ek.propensity.scores, DATA, "t ~ a + g"))
def scores(result, panel):
    treated = DATA["t"] == 1
    samples = {"control": result.logit[~treated], "treated": result.logit[treated]}
    panel.has_histogram(samples, share=True)


@check(
    partial(ek.propensity.balance, DATA, "t ~ g + a", weights="w"),
    partial(ek.propensity.balance, DATA, "t ~ g + a"),
)
def balance(result, panel):
    table = result.table
    stages = {"before": "before", "standardised": "after"}
    stages = stages if "before" in table else {"standardised": None}
    for column, stage in stages.items():
        panel.has("point", x=table[column], y=table.index, series=stage)
    panel.has("reference", x=[-10, 10])
    panel.lists("y", table[next(iter(stages))].abs().sort_values(ascending=False).index)


@check(
    partial(ek.propensity.match, DATA, "t ~ g + a"),
    partial(ek.propensity.weight, DATA, "t ~ g + a"),
)
def adjustment(result, panel):
    balance(result.balance(), panel)


@check(lambda: ek.propensity.match(DATA, "t ~ a").sensitivity("y"))
def hidden_bias(result, panel):
    table = result.table.reset_index()
    panel.has("line", x=table["gamma"], y=table["p"])
    panel.has("reference", y=result.alpha)


@check(partial(ek.propensity.strata_from_summaries, QUINTILES, **CELLS, **MOMENTS))
def stratum_means(result, panel):
    strata = result.table.drop("average")
    for group in ("control", "treated"):
        panel.has_joined_points(x=strata.index, y=strata[f"mean_{group}"], series=group)


@check(partial(ek.agreement.cohen_kappa, TABLE))
def kappa(result, forest, grid):
    forest.has_forest(result.table)
    grid.has_grid(result.confusion, lambda row, column, count: f"{count:.0f}")


@check(partial(ek.agreement.validity_kappa, TABLE, r=[0, 0.5, 1]))
def validity(result, panel):
    panel.has_forest(result.table, ["r = 0", "r = 0.5", "r = 1"])


@check(partial(ek.agreement.best_cut, DATA, outcome="t", score="a", r=0.3))
def best_cut(result, panel):
    panel.has_curve(result.table.index, result.table)
    panel.has("reference", x=result.cut)


@check(partial(ek.agreement.consensus, GRIEF, **RATINGS, panel=2))
def consensus(result, panel):
    panel.has_forest(result.table.loc[[1, 2]], ["at least 1 of 2", "at least 2 of 2"])


@check(partial(ek.capture.histories, SEEN, **LISTS))
def histories(result, panel):
    rows = result.table.sort_values("count", ascending=False, kind="stable")
    panel.has("bar", x=rows["count"], y=rows["lists"])
    panel.lists("y", rows["lists"])


@check(partial(ek.capture.pairs, SEEN, **LISTS), partial(ek.capture.compare_models, SEEN, **LISTS))
def population_size(result, panel):
    panel.has_forest(result.table, reference=result.n, log=True)


@check(partial(ek.capture.sensitivity, SEEN, **LISTS, top_order=[0.5, 1, 2]))
def top_order_sensitivity(result, panel):
    panel.has_curve(result.table.index, result.table)
