"""A maximum at infinity, or on a boundary, is never reported as an ordinary fit."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, clinic_patients

SEEDS = range(5)
TIMES, ENDS = {"time": "years", "event": "died"}, {"left": "left", "right": "right"}
glm, sv, lg = ek.regression.glm, ek.survival, ek.longitudinal
TERMS = "age + rare"


def separated(seed, high=False):
    """A few people, in several clinics, who all have the lowest outcome, or the highest."""
    data = clinic_patients(seed)
    data["rare"] = rare = 1 * (data.index % 37 == seed)
    data.loc[rare == 1, ["died", "pain", "years"]] = [1, 2, 0.001] if high else [0, 0, 5.01]
    left = np.floor(data["years"])
    return data.assign(left=left, right=(left + 1).where(data["died"] == 1))


def regression(function, outcome="died", **options):
    return partial(function, formula=f"{outcome} ~ {TERMS}", **options)


def binary(function, name, **options):
    return {
        f"{name} {link}": regression(function, family="binomial", link=link, **options)
        for link in ("logit", "probit", "cloglog")
    }


ORDINAL = [
    *(
        (m, k)
        for m in ("proportional-odds", "continuation-ratio")
        for k in ("logit", "probit", "cloglog", "loglog")
    ),
    ("adjacent-category", "logit"),
]
# These run to infinity whichever end the rare are at.
EITHER_END = {
    **binary(glm, "glm"),
    **binary(lg.survey_regression, "survey", cluster="clinic"),
    **{f"{m} {k}": regression(ek.regression.ordinal, "pain", method=m, link=k) for m, k in ORDINAL},
    "cox efron": partial(sv.cox, formula=TERMS, **TIMES),
    "cox breslow": partial(sv.cox, formula=TERMS, **TIMES, ties="breslow"),
    "interval cox": partial(sv.interval_cox, formula=TERMS, **ENDS),
    "piecewise intervals": partial(sv.piecewise_exponential, formula=TERMS, **ENDS, breaks=[2]),
}
NO_EVENTS = {
    "glm poisson": regression(glm, family="poisson", person_time="years"),
    "glm log": partial(glm, formula="died ~ sex + rare", family="binomial", link="log"),
    "survey poisson": regression(lg.survey_regression, family="poisson", cluster="clinic"),
    "piecewise": partial(sv.piecewise_exponential, formula=TERMS, **TIMES, breaks=[2]),
}
MODELS = EITHER_END | NO_EVENTS
# These cannot go on from an infinite start, and refuse.
CLUSTERED = {
    **binary(lg.gee, "gee"),
    **binary(lg.gee, "exchangeable gee", corr="exchangeable"),
    "gee poisson": regression(lg.gee, family="poisson"),
    "mixed logistic": regression(lg.generalised_mixed, family="binomial"),
    "mixed poisson": regression(lg.generalised_mixed, family="poisson"),
}


def assert_infinite(fit, data, sign):
    with collect_warnings():
        found = fit(data)
    assert found.table.loc["rare", "estimate"] == sign * np.inf
    assert np.isfinite(found.table.drop("rare")["estimate"]).all()
    assert any("No finite estimate exists for 'rare'" in message for message in found.warnings)


@pytest.mark.parametrize("name", MODELS)
def test_a_group_with_the_lowest_outcome_is_at_minus_infinity(name):
    for seed in SEEDS:
        assert_infinite(MODELS[name], separated(seed), -1)


@pytest.mark.parametrize("name", EITHER_END)
def test_a_group_with_the_highest_outcome_is_at_infinity(name):
    for seed in SEEDS:
        assert_infinite(MODELS[name], separated(seed, high=True), 1)


@pytest.mark.parametrize("name", CLUSTERED)
def test_a_model_of_clusters_names_the_infinite_term(name):
    for seed, high in product(SEEDS, [False] if "poisson" in name else [False, True]):
        with pytest.raises(ek.DataError, match="No finite estimate exists for 'rare'"):
            CLUSTERED[name](separated(seed, high), cluster="clinic")


def test_em_does_not_stop_on_the_way_to_infinity():
    for seed in SEEDS:
        with pytest.raises(ek.ConvergenceError, match="A coefficient is infinite"):
            sv.piecewise_exponential(separated(seed), TERMS, **ENDS, breaks=[2], method="em")


@pytest.mark.parametrize("family", ["exponential", "weibull", "log-normal", "log-logistic"])
@pytest.mark.parametrize("columns", [TIMES, ENDS], ids=["times", "intervals"])
def test_a_group_with_no_events_has_an_infinite_time_ratio(family, columns):
    for seed in SEEDS:
        fit = partial(sv.parametric, formula=TERMS, family=family, **columns)
        assert_infinite(fit, separated(seed), 1)


@pytest.mark.parametrize("name", ["glm cloglog", "proportional-odds cloglog", "cox efron"])
def test_the_other_terms_are_those_of_a_fit_without_the_separated(name):
    data, fit = separated(0), MODELS[name]
    with collect_warnings():
        found = fit(data)
    without = fit(data.query("rare == 0"), formula=fit.keywords["formula"].removesuffix(" + rare"))
    assert_close(found.table.loc["age"], without.table.loc["age"], 1e-4)


def two_groups(cases):
    ill = np.concatenate([np.arange(30) < k for k in cases])
    return pd.DataFrame({"exposed": np.repeat([0, 1], 30), "ill": ill, "id": range(60)})


BOUNDED = [glm, lg.survey_regression, partial(lg.gee, cluster="id")]


@pytest.mark.parametrize("function", BOUNDED, ids=["glm", "survey", "gee"])
@pytest.mark.parametrize(
    ("family", "link", "cases"),
    [
        ("binomial", "log", (17, 30)),
        ("binomial", "identity", (0, 9)),
        ("binomial", "identity", (11, 30)),
        ("poisson", "identity", (0, 9)),
    ],
)
def test_a_fitted_risk_of_0_or_1_is_refused(function, family, link, cases):
    with pytest.raises(ek.ConvergenceError, match="boundary"):
        function(two_groups(cases), "ill ~ exposed", family=family, link=link)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_straight_line_through_a_steep_risk_ends_on_the_boundary(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"dose": rng.normal(size=150)})
    data["ill"] = 3 * data["dose"] > rng.logistic(size=150)
    with pytest.raises(ek.ConvergenceError, match="boundary"):
        glm(data, "ill ~ dose", family="binomial", link="identity")


def test_a_maximum_just_inside_the_boundary_has_the_textbook_errors():
    fit = partial(glm, two_groups((1, 29)), "ill ~ exposed", family="binomial")
    assert_close(fit(link="log").table.se["exposed"], np.sqrt(1 + 1 / 29 - 2 / 30), 1e-5)
    assert_close(fit(link="identity").table.se["exposed"], np.sqrt(2 * 29 / 30**3), 1e-5)
