import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import special

import epikit as ek
from epikit.prognosis._validation.concordance import PairTable
from tests.prognosis.prediction_data import DATA, KINDS, TIMES, R, fitted
from tests.support import assert_close, repeated, shuffled

prognosis = ek.prognosis


@pytest.mark.parametrize("kind", KINDS)
def test_indexes_agree_with_rms(kind):
    found, stats = prognosis.indexes(fitted(kind)), R["stats"][kind]
    assert_close([found["LR"], found["R2"]], [stats["Model L.R."], stats["R2"]], 1e-6)
    if kind == "linear":
        assert_close(found["shrinkage"], R["adjusted_r2"] / stats["R2"])
    else:
        assert_close(found["Dxy"], stats["Dxy"], atol=1e-3)  # lrm bins its predictions
    if kind == "logistic":
        assert_close(found["Brier"], stats["Brier"], 1e-6)


def test_a_model_no_better_than_noise_is_shrunk_to_nothing():
    with pytest.warns(ek.EpikitWarning, match="no more than noise"):
        assert prognosis.shrinkage(3, 10)["shrinkage"] == 0


@pytest.mark.parametrize(
    ("name", "kind"),
    [("logistic", "logistic"), ("cox", "cox"), ("linear", "linear"), ("selected", "logistic")],
)
def test_bootstrap_validation_agrees_with_rms(name, kind):
    found = prognosis.validate(fitted(kind), replicates=100, select=name == "selected")
    error = (found.training - found.test).sem() * np.sqrt(1.1)  # rms drew ten times as many
    names = {"intercept": "Intercept", "slope": "Slope", "Brier": "B"}
    if kind == "linear":
        names["R2"] = "R-square"
    compared = found.table.drop("Dxy") if kind == "linear" else found.table
    for index, row in compared.iterrows():
        apparent, corrected = R["validated"][name][names.get(index, index)]
        assert_close(row["apparent"], apparent, atol=1e-3)
        assert abs(row["corrected"] - corrected) < 3.5 * error[index], index


@pytest.mark.parametrize("kind", KINDS)
def test_a_split_is_a_fit_to_some_and_a_test_on_the_rest(kind):
    terms = "x + g"
    order = np.random.default_rng(0).spawn(1)[0].permutation(300)
    train, test = DATA.iloc[order[:200]], DATA.iloc[order[200:]]
    test = test.assign(score=fitted(kind, train, terms).linear_predictor(test))
    outcome = {"ordinal": "y", "logistic": "ill", "linear": "level"}.get(kind)
    c = prognosis.concordance(test, "score", **({"outcome": outcome} if outcome else TIMES))
    found = prognosis.validate(fitted(kind, terms=terms), method="split").table["test"]
    assert_close(found["Dxy"], c.dxy)
    assert_close(found["slope"], fitted(kind, test, "score").coef["score"], 1e-6)


def test_cross_validation_exposes_noise_and_repeats_on_any_number_of_workers():
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 15))).add_prefix("n")
    fit = fitted("logistic", DATA.join(noise), " + ".join(noise))
    found = prognosis.validate(fit, method="cross", folds=5, replicates=4)
    assert len(found.test) == 20
    assert found.table.apparent["Dxy"] > 0.2 > 0.1 > found.table.test["Dxy"]
    with parallel_config("threading"):
        again = prognosis.validate(fit, method="cross", folds=5, replicates=4, n_jobs=2)
    assert_close(pickle.loads(pickle.dumps(again)).table, found.table)


def test_failed_resamples_are_counted():
    rare = DATA.assign(rare=np.isin(DATA.index, [DATA.ill.idxmin(), DATA.ill.idxmax()]) * 1)
    with pytest.warns(ek.EpikitWarning, match=r"\d+ of 20 replicates failed"):
        found = prognosis.validate(fitted("logistic", rare, "x + rare"), replicates=20)
    assert found.n_failed + len(found.test) == 20
    assert f"{found.n_failed} failed" in repr(found)


def test_few_events_and_unsuitable_fits_are_named():
    with pytest.warns(ek.EpikitWarning, match="only 1[0-9] events"):
        prognosis.validate(fitted("cox", DATA.head(22), "v"), replicates=2)
    with pytest.raises(ek.DataError, match="independent people"):
        prognosis.validate(fitted("logistic", DATA, "x", weights="u"))
    with pytest.raises(ek.DataError, match="Pass a fitted model"):
        prognosis.validate(DATA)
    with pytest.raises(ek.DataError, match="horizon="):
        prognosis.corrected_calibration(fitted("cox"))
    with pytest.raises(ek.DataError, match="after the last follow-up"):
        prognosis.corrected_calibration(fitted("cox"), horizon=1e6)
    with pytest.raises(ek.DataError, match="Too few distinct values"):
        fitted("ordinal", terms="rcs(event, 3)")


@pytest.mark.parametrize("kind", KINDS)
def test_counts_are_repeated_rows(kind):
    data = DATA.assign(n=np.arange(300) % 3)
    fits = (
        fitted(kind, data, "x + g", count="n"),
        fitted(kind, shuffled(repeated(data, "n")), "x + g"),
    )
    for function in (prognosis.indexes, prognosis.approximate):
        one, other = (function(fit).table.select_dtypes("number") for fit in fits)
        assert_close(one, other, 1e-6, 1e-9)
    assert_close(*(prognosis.residual_curve(fit, "x").table.smooth for fit in fits), 1e-6)


def test_grouped_binomial_rows_are_their_people():
    groups = DATA.groupby(["g", "event"], as_index=False).agg(ill=("ill", "sum"), n=("ill", "size"))
    grouped = fitted("logistic", groups, "g + event", trials="n")
    people = fitted("logistic", terms="g + event")
    assert_close(prognosis.indexes(grouped).table, prognosis.indexes(people).table)


def test_selection_and_validation_reach_unequal_slopes():
    fit = fitted("ordinal", terms="x + v", method="continuation-ratio", unequal=True, penalty=1)
    found = prognosis.validate(fit, select=True, at_least=2, replicates=10)
    assert found.selected["x"] == 1 > found.selected["v"] >= found.selected["v:cut"]
    risk = fit.predict(DATA, at_least=2).estimate
    assert_close(prognosis.indexes(fit, at_least=2)["Brier"], ((risk - (DATA.y == 2)) ** 2).mean())


def test_calibration_indexes_agree_with_val_prob():
    data = DATA.assign(risk=special.expit(0.3 + 0.9 * (DATA.x - 5)))
    found = prognosis.calibration(data, "risk", outcome="ill").indexes
    expected = [R["outside"][name] for name in ("Brier", "Intercept", "Slope")]
    assert_close(found[["Brier", "intercept", "slope"]], expected, 1e-5)


def test_corrected_calibration_agrees_with_rms():
    found = prognosis.corrected_calibration(fitted("logistic"), replicates=150).table
    assert_close(found.corrected[5:45], R["corrected"][5:45], atol=0.012)
    assert (found.corrected - found.observed)[5:45].abs().max() > 0.024


def test_censored_groups_are_kaplan_meier_and_weights_restore_it():
    data = DATA.assign(risk=np.where(DATA.x > 5, 0.7, 0.4))
    found = prognosis.calibration(data, "risk", **TIMES, horizon=6, groups=10)
    assert_close(1 - found.table.observed, R["km"])
    overall = 1 - ek.survival.kaplan_meier(DATA, **TIMES).at(6).estimate.iloc[0]
    assert_close(found.indexes["observed/expected"], overall / data.risk.mean())
    with pytest.warns(ek.EpikitWarning, match="calibration (intercept and )?slope"):
        flat = prognosis.calibration(data.assign(risk=0), "risk", **TIMES, horizon=6)
    assert_close(flat.indexes["Brier"], overall)


def test_brier_score_under_censoring_by_hand():
    # One of the three still followed after time 1 is lost, so the other two weigh 3/2 each.
    four = pd.DataFrame({"time": [1, 2, 3, 9], "event": [1, 0, 1, 0], "risk": [0.8, 0.5, 0.2, 0.4]})
    found = prognosis.calibration(four, "risk", **TIMES, horizon=5, groups=1)
    assert_close(found.indexes["Brier"], (0.2**2 + 1.5 * 0.8**2 + 1.5 * 0.4**2) / 4)


def test_net_benefit_by_hand_and_by_kaplan_meier():
    data = DATA.assign(risk=np.where(DATA.x > 5, 0.7, 0.4))
    high = data.risk > 0.5
    binary = prognosis.net_benefit(data, "risk", outcome="ill", thresholds=[0.6, 0.9]).table
    true, false = (high & (data.ill == 1)).mean(), (high & (data.ill == 0)).mean()
    assert_close(binary["risk"], [true - 1.5 * false, 0])
    censored = prognosis.net_benefit(data, "risk", **TIMES, horizon=6, thresholds=[0.6]).table
    assert_close(censored["risk"], high.mean() * (1 - R["km"][1] - 1.5 * R["km"][1]))


@pytest.mark.parametrize("table_rows", [0, 800])
def test_a_stratified_c_counts_pairs_within_strata(monkeypatch, table_rows):
    monkeypatch.setattr(PairTable, "MOST_ROWS", table_rows)
    fit = fitted("cox", terms="x", strata="g")
    parts = [prognosis.concordance(part, "x", **TIMES) for _, part in DATA.groupby("g")]
    right, wrong, tied = np.sum([[p.concordant, p.discordant, p.tied] for p in parts], axis=0)
    assert_close(prognosis.indexes(fit)["Dxy"], (right - wrong) / (right + wrong + tied))
    with pytest.raises(ek.DataError, match="Late entry"):
        prognosis.validate(fitted("cox", terms="x", entry="u", closed="both"))


def test_a_cox_resample_that_loses_a_level_is_counted_as_failed():
    middling = DATA.index[(DATA.time == 3) & (DATA.event == 1)][0]
    fit = fitted("cox", DATA.assign(rare=(DATA.index == middling) * 1), "x + rare")
    streams = np.random.default_rng(0).spawn(20)
    lost = sum(rng.multinomial(300, np.full(300, 1 / 300))[middling] == 0 for rng in streams)
    with pytest.warns(ek.EpikitWarning, match="replicates failed"):
        assert prognosis.validate(fit, replicates=20).n_failed == lost


@pytest.mark.parametrize(
    "options", [{"method": "cross", "folds": 50}, {"method": "split", "training": 196}]
)
def test_tiny_test_samples_are_warned_of(options):
    x, noise = np.random.default_rng(1).normal(size=(2, 200))
    fit = ek.regression.glm(pd.DataFrame({"x": x, "y": x + noise}), "y ~ x")
    with pytest.warns(ek.EpikitWarning, match="only 4 held out"):
        prognosis.validate(fit, replicates=1, **options)
