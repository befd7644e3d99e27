import pickle

import numpy as np
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("standardising")
DATA = frame(R["data"])
TERMS = "arm * age + sex"
FITS = {
    "logistic": lambda d: ek.regression.glm(d, f"died ~ {TERMS}", family="binomial"),
    "poisson": lambda d: ek.regression.glm(
        d, f"visits ~ {TERMS}", family="poisson", person_time="time"
    ),
    "gee": lambda d: ek.longitudinal.gee(
        d, f"died ~ {TERMS}", family="binomial", cluster="clinic", weights="w"
    ),
    "mixed": lambda d: ek.longitudinal.linear_mixed(d, f"score ~ {TERMS}", cluster="clinic"),
}


@pytest.mark.parametrize("kind", FITS)
def test_means_errors_and_contrasts_agree_with_r(kind):
    means, expected = FITS[kind](shuffled(DATA)).marginal_means("arm"), R[kind]
    assert means.table.index.tolist() == ["a", "b", "c"]
    assert_close(means.estimate, expected["estimate"], 1e-6)
    assert_close(means.se, expected["se"], 1e-5)
    assert_close(means.difference("b", "a").se, expected["difference_se"], 1e-5)
    if kind != "mixed":
        ratio = means.contrasts(measure="ratio").table.loc["b / a"]
        assert_close(
            np.log(ratio.upper / ratio.estimate) / 1.959964, expected["log_ratio_se"], 1e-5
        )


def test_a_linear_model_agrees_with_emmeans():
    means = ek.regression.glm(DATA, f"score ~ {TERMS}").marginal_means("arm")
    assert_close(means.table, frame(R["linear"]))
    assert_close(
        means.contrasts().table[["estimate", "se", "p"]], frame(R["linear_contrast"]), 1e-6
    )


def test_with_no_other_predictor_they_are_the_groups_own_risks():
    means = ek.regression.glm(DATA, "died ~ arm", family="binomial").marginal_means("arm")
    risks = DATA.groupby("arm")["died"].agg(["mean", "size"])
    assert_close(means.estimate, risks["mean"])
    assert_close(means.se, np.sqrt(risks["mean"] * (1 - risks["mean"]) / risks["size"]))


def test_counts_trials_and_rows_without_time():
    def means(data, formula="died ~ arm + sex", **options):
        options = {"family": "binomial"} | options
        return (
            pickle.loads(pickle.dumps(ek.regression.glm(data, formula, **options)))
            .marginal_means("arm")
            .table
        )

    counted = DATA.assign(n=DATA.index % 3)
    assert_close(means(counted, count="n"), means(repeated(counted, "n")))
    grouped = DATA.groupby(["arm", "sex"])["died"].agg(died="sum", n="size").reset_index()
    assert_close(means(grouped, trials="n"), means(DATA))
    idle = DATA.assign(time=DATA["time"].where(DATA["visits"] > 0, 0))
    rates = {"formula": "visits ~ arm + age", "family": "poisson", "person_time": "time"}
    assert_close(means(idle, **rates), means(idle[idle["time"] > 0], **rates))


def test_at_chooses_values_and_holds_others():
    fit = FITS["logistic"](DATA)
    held = fit.marginal_means("arm", at={"age": 70})
    assert_close(held.estimate["b"], fit.predict(DATA.assign(arm="b", age=70))["estimate"].mean())
    both = fit.marginal_means("arm", at={"age": [50, 70]})
    assert_close(both.difference(("b", 70), ("a", 70)).table, held.difference("b", "a").table)
    assert both.difference(("b", 70), ("a", 70)).table.index[0] == "b, 70 - a, 70"


def test_a_logistic_mixed_model_says_whose_mean_it_is():
    fit = ek.longitudinal.generalised_mixed(
        DATA, "died ~ arm + age", cluster="clinic", family="binomial"
    )
    means = fit.marginal_means("arm")
    assert "random effects are 0" in means.method
    assert_close(means.estimate["c"], fit.predict(DATA.assign(arm="c"))["estimate"].mean())


@pytest.mark.parametrize(
    ("by", "at", "message"),
    [
        ("age", None, "Choose some"),
        ("clinic", None, "does not use"),
        ("arm", {"arm": ["a", "z"]}, "never saw"),
        ("arm", {"age": None}, "needs a value"),
        ([], None, "Name the column"),
    ],
)
def test_refusals(by, at, message):
    with pytest.raises(ek.DataError, match=message):
        FITS["logistic"](DATA).marginal_means(by, at=at)
