"""Cox regression, against R's survival and against its own properties."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import epikit as ek
from tests.support import reference

R = reference("cox")
DATA, NEW = pd.DataFrame(R["data"]), pd.DataFrame(R["new"])
TIMES = {"time": "time", "event": "status"}
LATE = {**TIMES, "entry": "entry", "strata": "prior"}
TERMS = "karno + age + cell"
both_ties = pytest.mark.parametrize("ties", ["efron", "breslow"])


@both_ties
def test_fit_and_curves_agree_with_r(ties):
    fit, r = pickle.loads(pickle.dumps(ek.survival.cox(DATA, TERMS, **LATE, ties=ties))), R[ties]
    assert_allclose(fit.coef, r["coef"], rtol=1e-7)
    assert_allclose(fit.cov, r["cov"], rtol=1e-6)
    assert_allclose([fit.null_loglik, fit.loglik], r["loglik"])
    assert_allclose(fit.likelihood_ratio_test().statistic, 2 * np.diff(r["loglik"]))
    assert_allclose(fit.score_test().statistic, r["score"])
    curves = fit.at([30, 100, 200], NEW)[["estimate", "se", "lower", "upper"]]
    assert_allclose(curves.T, list(r["curves"].values()), rtol=1e-6)
    product = fit.at([30, 100, 200], NEW, baseline="kalbfleisch-prentice")
    assert_allclose(product["estimate"], r["product"], atol=1e-6)


@both_ties
def test_residuals_and_proportionality_agree_with_r(ties):
    fit = ek.survival.cox(DATA, TERMS, **LATE, ties=ties)
    for kind, values in R[ties]["residuals"].items():
        found = fit.residuals(kind.replace("scaledsch", "scaled-schoenfeld"))
        assert_allclose(found.head(12), values, atol=1e-7)
    for transform, values in R[ties]["zph"].items():
        found = fit.proportional_hazards_test(transform).table["statistic"]
        assert_allclose(np.roll(found, -1), values, rtol=1e-6)


def test_approximate_proportionality_test_is_the_regression_on_scaled_residuals():
    fit = ek.survival.cox(DATA, "karno + age", **TIMES)
    scaled = fit.residuals("scaled-schoenfeld")
    g = scaled.index.to_numpy() - scaled.index.to_numpy().mean()
    expected = (g @ scaled.to_numpy()) ** 2 / (len(g) * np.diag(fit.cov) * (g @ g))
    found = fit.proportional_hazards_test("identity", method="approximate")
    assert_allclose(found.table["statistic"].iloc[1:], expected, rtol=1e-6)


@both_ties
def test_weights_and_clusters_agree_with_r(ties):
    data = DATA.assign(w=DATA["w"] * 1e-9)
    fit = ek.survival.cox(data, TERMS, **LATE, ties=ties, weights="w", cluster="id")
    assert_allclose(fit.coef, R[ties]["weighted"], rtol=1e-6)
    assert_allclose(fit.cov, R[ties]["robust"], rtol=1e-5)


@pytest.mark.parametrize("variance", ["model", "robust"])
def test_counts_are_repeated_rows_in_any_order_and_units(variance):
    counted = DATA.assign(n=np.arange(len(DATA)) % 3)
    rows = counted.loc[counted.index.repeat(counted["n"])].sample(frac=1, random_state=0)
    rows = rows.assign(age=rows["age"] * 1e6 + 1e12, time=rows["time"] / 7, entry=rows["entry"] / 7)
    short = ek.survival.cox(counted, TERMS, **LATE, count="n", variance=variance)
    long = ek.survival.cox(rows, TERMS, **LATE, variance=variance)
    assert_allclose(short.table["p"], long.table["p"], rtol=1e-6)
    assert_allclose(short.loglik, long.loglik)


def test_a_problem_can_be_resampled_by_rows_or_by_counts():
    fit = ek.survival.cox(DATA, TERMS, **LATE)
    picked = np.random.default_rng(0).integers(len(DATA), size=len(DATA))
    expected = ek.survival.cox(DATA.iloc[picked], TERMS, **LATE).coef
    counts = np.bincount(picked, minlength=len(DATA))
    for problem in (fit.problem.take(picked), fit.problem.with_counts(counts)):
        assert_allclose(problem.solve(fit.coding.names, fit.coef.to_numpy()).x, expected, rtol=1e-6)


def test_risks_of_wildly_different_size_lose_no_digits():
    # Adding a function of time to a term changes no comparison within a risk set.
    early = DATA.assign(time=DATA["time"].clip(upper=60), status=DATA["status"] * (DATA.time <= 60))
    late = DATA[DATA["time"] > 60].assign(entry=60)
    episodes = pd.concat([early.assign(entry=0), late.assign(karno=late["karno"] + 2000)])
    found = ek.survival.cox(episodes, "karno", **TIMES, entry="entry")
    assert_allclose(found.table, ek.survival.cox(DATA, "karno", **TIMES).table, rtol=1e-6)


def test_with_no_terms_the_product_baseline_is_kaplan_meier():
    found = ek.survival.cox(DATA, "1", **TIMES).at([1, 50, 999], baseline="kalbfleisch-prentice")
    expected = ek.survival.kaplan_meier(DATA, **TIMES).at([1, 50, 999])
    assert_allclose(found["estimate"], expected["estimate"])


def test_predictions_are_contrasts_and_powers_of_the_baseline():
    fit = ek.survival.cox(DATA, "karno + age", **TIMES)
    contrast = np.exp(fit.contrast({"karno": -40, "age": 20})[["estimate", "lower", "upper"]])
    assert_allclose(fit.predict(NEW.head(1), NEW.tail(1)).iloc[:, :3], contrast)
    base = fit.baseline_hazard().set_index("time").loc[100, "estimate"]
    assert_allclose(fit.survival(100, NEW)[100], np.exp(-base * np.exp(fit.linear_predictor(NEW))))


def test_a_group_without_events_has_an_infinite_estimate_and_spoils_no_other():
    data = DATA.assign(spared=(DATA["status"] == 0) * 1)
    with pytest.warns(ek.EpikitWarning, match="No finite estimate exists for 'spared'"):
        fit = ek.survival.cox(data, "karno + spared", **LATE)
    assert fit.table.loc["spared", "estimate"] == -np.inf
    rest = ek.survival.cox(data[data["spared"] == 0], "karno", **LATE)
    assert_allclose(fit.table.loc["karno"], rest.table.loc["karno"], rtol=1e-5)


@pytest.mark.parametrize(
    ("changes", "formula", "message"),
    [
        ({"status": 0}, "age", "no events"),
        ({"entry": 5}, "age", "before entry"),
        ({"entry": 1}, "age", "moment of entry"),
        ({"months": DATA["age"] * 12 + 1}, "age + months", "collinear with 'age'"),
        ({"dose": 0.1}, "age + dose", "'dose' does not vary"),
        ({}, "age + prior", "within a stratum"),
        ({"entry": DATA["time"] - 0.5}, "age + time", "say nothing about 'time'"),
    ],
)
def test_bad_input_is_named(changes, formula, message):
    with pytest.raises(ek.DataError, match=message):
        ek.survival.cox(DATA.assign(**changes), formula, **LATE)


def test_unseen_strata_late_horizons_and_few_events_are_named():
    fit = ek.survival.cox(DATA, TERMS, **LATE)
    with pytest.raises(ek.DataError, match="never saw this stratum"):
        fit.at(30, NEW.assign(prior=5))
    with pytest.warns(ek.EpikitWarning, match="Follow-up ends"):
        fit.at(2000, NEW.astype({"prior": float}))
    with pytest.warns(ek.EpikitWarning, match="unreliable"):
        ek.survival.cox(DATA.head(5), "age + karno", **TIMES)
