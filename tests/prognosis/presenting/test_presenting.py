import numpy as np
import pandas as pd
from scipy import special

import epikit as ek
from epikit.prognosis._validation.sample_of import sample_of
from tests.prognosis.prediction_data import DATA, R, fitted
from tests.support import assert_close

prognosis = ek.prognosis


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
