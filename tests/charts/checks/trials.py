"""The figures of multi-centre, dose-finding, monitored and longitudinal trials."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import epikit as ek
from tests.charts.drawn import check, words
from tests.support import assert_close, frame, reference

CENTRES = pd.DataFrame({"centre": list("aabbccdd"), "drug": [1, 0] * 4, "total": 40})
CENTRES["cured"] = [25, 10, 16, 20, 30, 12, 9, 5]
CURES = {"events": "cured", "trials": "total", "treatment": "drug", "strata": "centre"}
TREND = ek.datasets.load("trend_order_violation")
GRADES = {"dose": "dose", "outcome": "outcome", "count": "count"}
IBS = ek.datasets.load("dose_ibs_trial")[:40]
CGD = ek.datasets.load("monitoring_cgd_trial")
VISITS = ek.datasets.load("albuminuria_visits").replace({"month": {21: 24}})
AER = {"outcome": "log_aer", "time": "month", "cluster": "patient"}
ARMS = {"treatment": "arm", "treatment_value": "active"}
PANEL = frame(reference("gee")["data"])


@check(
    partial(ek.trials.pool_centres, CENTRES, **CURES, method="random-interaction", nodes=5),
    partial(ek.trials.pool_centres, CENTRES, **CURES, measure="risk-difference"),
)
def pooled_centres(result, panel):
    parts = {"own": result.centres, "shrunken": result.shrunken, "pooled": result.table}
    rows = pd.concat({kind: part for kind, part in parts.items() if part is not None})
    kinds, labels = zip(*rows.index, strict=True)
    panel.has_forest(rows, labels, kinds, reference=int(result.ratio), log=result.ratio)


@check(partial(ek.trials.centre_influence, CENTRES, **CURES))
def centre_influence(result, panel):
    table = result.table
    panel.has("point", x=table["z"], y=table["centre"], series=table.arm + " " + table.outcome)
    panel.has("reference", x=1.96 * np.sign(result.unchanged["z"]))


@check(partial(ek.trials.trend_table, TREND, **GRADES))
def trend_table(result, panel):
    counts = result.table
    for cut in counts.columns[:-1]:
        shares = counts.loc[:, :cut].sum(axis=1) / counts.sum(axis=1)
        panel.has_joined_points(x=words(counts.index), y=shares, series=f"{cut} or lower")
    panel.lists("x", counts.index)


@check(partial(ek.trials.monotone_test, TREND, **GRADES))
def monotone_test(result, panel):
    doses = words(result.means.index)
    panel.has("point", x=doses, y=result.means["mean"], series="observed")
    panel.has("line", x=doses, y=result.means["isotonic"], series="isotonic")
    panel.lists("x", doses)


@check(partial(ek.trials.trend_power, [[5, 3, 2], [4, 3, 3], [2, 4, 4]], 30, replicates=20))
def trend_power(result, panel):
    panel.has("bar", x=result.table["estimate"], y=result.table.index)
    panel.lists("y", result.table.index)


@check(partial(ek.trials.dose_response, IBS, outcome="response", dose="dose", degree=2))
def dose_response(result, panel):
    doses = np.linspace(IBS["dose"].min(), IBS["dose"].max(), 60)
    panel.has("point", x=IBS["dose"], y=IBS["response"])
    panel.has_curve(doses, result.predict(pd.DataFrame({"dose": doses})))


@check(partial(ek.trials.dose_design, [0, 1, 4], [1, 2, 3], degree=2, dose_range=(0, 5)))
def dose_design(result, panel):
    line = panel.take("line")
    assert_close(line["x"].iloc[[0, -1]], [0, 5])
    assert_close(line["y"], result.variance(line["x"]))
    panel.has("point", x=result.doses, y=result.variance(result.doses), series="doses given")
    panel.has("reference", y=3)


def priors():
    return ek.trials.monitoring_priors(0.2, 0.3)


def has_densities(panel, means, sds):
    drawn = panel.take("line")
    assert set(drawn["series"]) == set(means.index)
    for name, line in drawn.groupby("series"):
        belief = stats.norm(means[name], sds[name])
        assert_close(line["y"], belief.pdf(line["x"]))
        assert line["x"].min() < belief.ppf(0.005) and line["x"].max() > belief.ppf(0.995)
    panel.has("reference", x=0)


@check(priors)
def monitoring_priors(result, panel):
    proper = result.table.drop("uninformative")
    has_densities(panel, proper["mean"], proper["sd"])


@check(lambda: ek.trials.bayesian_monitoring([60, 40], [48, 52], priors=priors()))
def monitoring_posterior(result, panel):
    has_densities(panel, result.table["estimate"], result.table["se"])


def replay():
    columns = {"time": "days", "event": "infection", "treatment": "arm", "randomised": "randomised"}
    looks = ["1989-04-30", "1989-06-30"]
    return ek.trials.replay_monitoring(
        CGD, **columns, treatment_value="interferon", looks=looks, priors=priors()
    )


@check(replay)
def monitoring_replay(result, panel):
    table = result.table
    panel.has_joined_points(x=table["events"], y=table["probability"], series=table["prior"])


def rule():
    return ek.trials.bayesian_stopping_rule([50, 100, 150], priors=priors(), futility=0.1)


@check(rule, partial(ek.trials.group_sequential_rule, [50, 100, 150]))
def stopping_rule(result, panel):
    for bound in ("lower", "upper") if result.lower_reason else ("upper",):
        panel.has_joined_points(x=result.table["events"], y=result.table[bound], series=bound)


@check(lambda: rule().performance(0.3))
def rule_performance(result, panel):
    for reason, chances in result.table.drop(columns="events").items():
        panel.has_joined_points(x=result.table["events"], y=chances, series=reason)


@check(partial(ek.longitudinal.summary_measures, VISITS, **AER, summary="slope"))
def patient_summaries(result, panel):
    panel.has_histogram({None: result.table["summary"]})


@check(
    partial(ek.longitudinal.compare_summaries, VISITS, **AER, **ARMS),
    partial(ek.longitudinal.compare_summaries, VISITS[VISITS.month > 0], **AER, **ARMS, delta=0),
)
def summary_effect(result, panel):
    patients = result.patients
    x = patients["visits" if patients["baseline"].isna().all() else "baseline"]
    panel.has("point", x=x, y=patients["summary"], series=patients["arm"])


@check(partial(ek.longitudinal.visit_differences, VISITS, **AER, **ARMS))
def visit_differences(result, panel):
    panel.has_curve(result.table.index, result.table)
    panel.has("point", x=result.table.index, y=result.table["estimate"])
    panel.has("reference", y=0)


@check(partial(ek.longitudinal.two_stage, VISITS, **AER, **ARMS))
def own_slopes(result, panel):
    patients = result.patients
    panel.has("point", x=patients["visits"], y=patients["slope"], series=patients["arm"])


@check(partial(ek.longitudinal.attrition_weights, PANEL, outcome="ill", cluster="id", time="wave"))
def attrition(result, panel):
    panel.has("bar", x=words(result.table.index), y=result.table["response"])
    panel.lists("x", result.table.index)
