import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from scipy import special

import epikit as ek
from epikit.prognosis.fits import sample_of
from epikit.prognosis.pairs import PairTable
from epikit.regression.smoothing import lowess
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("prediction")
DATA = frame(R["data"])
TERMS = "rcs(x, 4) + g + u + v"
TIMES = {"time": "time", "event": "event"}
prognosis = ek.prognosis


def fitted(kind, data=DATA, terms=TERMS, **options):
    if kind == "cox":
        return ek.survival.cox(data, terms, **TIMES, **options)
    if kind == "ordinal":
        return ek.regression.ordinal(data, f"y ~ {terms}", **options)
    if kind == "linear":
        return ek.regression.glm(data, f"level ~ {terms}", **options)
    return ek.regression.glm(data, f"ill ~ {terms}", family="binomial", **options)


KINDS = ["cox", "ordinal", "logistic", "linear"]


def test_pooled_tests_agree_with_rms():
    table = prognosis.pooled_tests(fitted("ordinal", terms="rcs(x, 4) * g + u")).table
    # rms prints the product's non-linear part twice, and no total for a single product.
    expected = pd.DataFrame(R["anova"]).drop(8)
    assert_close(table.iloc[np.arange(12) != 9, :2], expected, 1e-6)
    assert table.index[:3].tolist() == [("x", "all"), ("x", "interactions"), ("x", "nonlinear")]


def test_a_square_counts_as_nonlinear_and_outlives_nothing_that_it_needs():
    fit = fitted("logistic", terms="v + I(v**2) + x")
    tests = prognosis.pooled_tests(fit).table
    assert_close(tests.p["v", "nonlinear"], fit.table.p.iloc[2])
    assert prognosis.backward(fit, alpha=1e-6).table.index.tolist()[:2] == ["I(v ** 2)", "v"]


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
    ("kind", "rule"),
    [("cox", {}), ("logistic", {"method": "individual"}), ("ordinal", {"alpha": 0.001})],
)
def test_backward_selection_agrees_with_fastbw(kind, rule):
    found, expected = prognosis.backward(fitted(kind), **rule), R["selected"][kind]
    assert found.table.index.tolist() == expected["dropped"]
    assert_close(found.table["statistic"], expected["statistic"], 1e-5)


def test_selection_keeps_what_it_must_and_writes_a_usable_formula():
    data = DATA.rename(columns={"u": "dose (mg)"})
    fit = fitted("logistic", data, "x * v + `dose (mg)`")
    found = prognosis.backward(fit, keep="dose (mg)")
    assert "dose (mg)" in fitted("logistic", data, found.formula).table.index
    assert prognosis.backward(fit, keep="x:v").kept == ["x", "v", "x:v"]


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


def test_lowess_agrees_with_r():
    risk = fitted("logistic").fitted.to_numpy()
    at = np.sort(risk)
    assert_close(lowess(risk, DATA.ill.to_numpy(), at), R["smooth"]["y"], atol=1e-6)


def test_partial_residuals_agree_with_rms():
    fit = fitted("logistic")
    table = prognosis.residual_curve(fit, "v", method="unweighted").table
    expected = np.interp(table.value, R["partial"]["x"], R["partial"]["y"])
    assert_close(table.smooth + fit.coef["v"] * DATA.v.mean(), expected, atol=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_partial_residuals_find_a_missed_bend(kind):
    table = prognosis.residual_curve(fitted(kind, terms="x + g"), "x").table
    gap = (table.smooth - table.fitted).to_numpy()
    assert gap[0] > 0.1 > 0 > gap[20]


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


def test_effects_agree_with_rms_and_with_each_other():
    fit = fitted("cox")
    ratio = prognosis.effect_ratios(fit, DATA, {"x": (4, 6)})
    assert_close([ratio.estimate, ratio.lower, ratio.upper], R["ratio"], 1e-6)
    curve = prognosis.effect_curve(fit, DATA, "x", values=[4, 6], reference={"x": 4}).table
    assert_close(np.exp(curve[["estimate", "lower", "upper"]]), [[1, 1, 1], R["ratio"]], 1e-6)
    assert_close(
        prognosis.effect_ratios(fit, DATA).estimate["g: b against a"], np.exp(fit.coef["g[T.b]"])
    )


def test_effect_curves_follow_interactions_and_cuts():
    fit = fitted("ordinal", terms="x * g", method="continuation-ratio", unequal=["x"])
    table = prognosis.effect_curve(fit, DATA, "x", by="g", values=[6], reference={"x": 5}).table
    pair = fit.linear_predictors(pd.DataFrame({"x": [5, 6], "g": "b"}))["y>=2"]
    assert_close(table.set_index("group").estimate["g b, y>=2"], pair[1] - pair[0])


def test_term_scores_refit_to_one():
    fit = fitted("cox")
    scores = prognosis.term_scores(fit, DATA)
    again = fitted("cox", DATA.assign(**scores), "x + g + u + v")
    assert_close([*again.coef, again.loglik], [1, 1, 1, 1, fit.loglik], 1e-6)


def test_the_written_equation_gives_the_predictions():
    fit = fitted("logistic", terms="rcs(np.log(x), 3) * rcs(v, [-1, 0, 1])")
    total = 0
    for term, value in prognosis.equation(fit).items():
        text = term.replace("Intercept", "1").replace(":", "*").replace("+^3", ".clip(0)**3")
        total = total + value * eval(text, {"np": np, "x": DATA.x, "v": DATA.v})
    assert_close(total, fit.linear_predictor(DATA), atol=1e-4)


def test_nomogram_points_agree_with_rms():
    found = prognosis.nomogram(fitted("logistic", terms="rcs(x, 4) + g"), DATA, {"x": range(3, 8)})
    assert_close(found.table.points, R["points"]["x"] + R["points"]["g"], atol=1e-5)


def test_a_nomogram_gives_back_the_predictions():
    fit = fitted("ordinal", terms="rcs(x, 3) * g + v")
    found = prognosis.nomogram(fit, DATA, at_least=2)
    total = found.points(DATA)["total points"]
    risk = special.expit(found.origin + total / found.points_per_unit)
    assert_close(risk, fit.predict(DATA, at_least=2).estimate)
    assert found.table.ruler.unique().tolist() == ["x (g a)", "x (g b)", "x (g c)", "v"]
    cox = prognosis.nomogram(fitted("cox", terms="x + g"), DATA, horizon=6)
    read_off = np.interp(cox.points(DATA.head(3))["total points"], *cox.totals.to_numpy().T)
    assert_close(read_off, R["cox_risk"], atol=0.005)


def test_cox_risks_agree_with_survfit():
    sample = sample_of(fitted("cox", terms="x + g"), horizon=6)
    assert_close(sample.refit(sample.count).risk[:3], R["cox_risk"], 1e-6)


def test_an_approximation_is_least_squares_on_the_fitted_knots():
    fit = fitted("logistic")
    simple = prognosis.approximate(fit, 2)
    direct = ek.regression.glm(DATA.assign(eta=fit.linear_predictor(DATA)), "eta ~ rcs(x, 4) + g")
    assert simple.kept == ["rcs(x, 4)", "g"]
    assert_close(simple.linear_predictor(DATA[["x", "g"]].head(5)), direct.fitted.head(5))
    assert_close([simple.r2, simple.table.R2[2]], [prognosis.indexes(direct)["R2"]] * 2)
    with pytest.raises(ek.DataError, match="never saw"):
        simple.linear_predictor(DATA.assign(g="z"))


def test_imputation_is_shrunken_regression():
    gaps = np.arange(300) < 12
    data = DATA.assign(level=DATA.level.mask(gaps))
    found = prognosis.impute(data, ["level", "x", "g"])
    knots = np.quantile(DATA.x, [0.1, 0.5, 0.9]).tolist()
    fit = ek.regression.glm(data, f"level ~ rcs(x, {knots}) + g")
    shrunk = prognosis.indexes(fit)["shrinkage"] * (fit.linear_predictor(DATA) - data.level.mean())
    assert_close(found.data.level[gaps], (data.level.mean() + shrunk)[gaps])
    assert found.data[~gaps].equals(DATA[~gaps])
    assert (
        prognosis.impute(data, "level", method="median").data.level[gaps] == data.level.median()
    ).all()


def test_imputation_recovers_categories_and_warns_of_many_gaps():
    data = DATA.assign(copy=DATA.g.astype("category").mask(DATA.index < 60))
    with pytest.warns(ek.EpikitWarning, match="multiple imputation"):
        found = prognosis.impute(data, ["copy", "g", "x"])
    assert found.data["copy"].tolist() == DATA.g.tolist()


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
