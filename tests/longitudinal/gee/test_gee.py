import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import epikit as ek
from tests.support import assert_close, frame, reference, shuffled

R = reference("gee")
PANEL = frame(R["data"])
OUTCOMES = {"binomial": "ill", "poisson": "visits", "gaussian": "level"}


def fit(data=PANEL, family="binomial", terms="arm + x", **options):
    options = {"cluster": "id", "time": "wave", "family": family} | options
    if family == "poisson":
        options["person_time"] = "years"
    return ek.longitudinal.gee(data, f"{OUTCOMES[family]} ~ {terms}", **options)


@pytest.mark.parametrize("family", OUTCOMES)
@pytest.mark.parametrize("corr", R["fits"]["binomial"])
def test_agrees_with_geepack_in_any_row_order(family, corr):
    expected = R["fits"][family][corr]
    working = {"corr": corr, "bands": 2 if corr == "banded" else 1}
    found = fit(shuffled(PANEL), family, **working)
    assert_close(found.coef, expected["coef"], 1e-6)
    assert_close(found.table["se"], expected["se"], 1e-6)
    assert_close(found.scale, expected["scale"], 1e-6)
    naive = fit(PANEL, family, **working, variance="model")
    assert_close(naive.table["se"], expected["naive"], 1e-6)
    alpha = np.atleast_1d(expected["alpha"])
    upper = found.correlation.to_numpy()[np.triu_indices(4, 1)]
    assert_close(upper[: len(alpha)], alpha, 1e-6)


def test_corrected_moments_follow_their_formulas():
    found = fit(family="gaussian", corr="exchangeable", moments="corrected")
    r = PANEL["level"] - found.fitted
    scale = (r**2).sum() / (len(r) - 3)
    sizes = PANEL.groupby("id").size()
    products = ((r.groupby(PANEL["id"]).sum() ** 2).sum() - (r**2).sum()) / 2
    assert_close(found.scale, scale)
    assert_close(found.alpha, products / scale / ((sizes * (sizes - 1) / 2).sum() - 3))


@pytest.mark.parametrize(
    ("variance", "power"), [("mancl-derouen", -1), ("kauermann-carroll", -0.5)]
)
def test_small_sample_sandwiches_against_each_subjects_hat_matrix(variance, power):
    from scipy.linalg import fractional_matrix_power

    found = fit(family="gaussian", corr="ar1", variance=variance)
    parts = []
    for _, one in PANEL.groupby("id"):
        inverse = np.linalg.inv(found.correlation.loc[one["wave"], one["wave"]])
        residual = (one["level"] - found.fitted[one.index]).to_numpy()
        parts.append((found.coding.matrix(one), inverse, residual))
    bread = np.linalg.inv(sum(x.T @ v @ x for x, v, _ in parts))
    scores = np.array(
        [
            x.T @ v @ fractional_matrix_power(np.eye(len(r)) - x @ bread @ x.T @ v, power).real @ r
            for x, v, r in parts
        ]
    )
    assert_close(found.cov, bread @ scores.T @ scores @ bread, 1e-6)
    assert found.t_df == found.n_clusters - 3


def test_jackknife_is_a_refit_without_each_subject():
    data, options = PANEL[PANEL["id"] <= 32], {"terms": "arm", "corr": "exchangeable"}
    refits = np.array([fit(data[data["id"] != i], **options).coef for i in data["id"].unique()])
    expected = np.cov(refits.T, bias=True) * (len(refits) - 1)
    assert_close(fit(data, **options, variance="jackknife").cov, expected, 1e-5)


def test_bootstrap_is_near_the_sandwich():
    assert_close(fit(variance="bootstrap", replicates=200).table["se"], fit().table["se"], 0.15)


def test_units_change_nothing():
    plain = fit(family="gaussian", corr="ar1", weights="w")
    data = PANEL.assign(level=PANEL["level"] * 1e9, x=PANEL["x"] * 1e-6, w=PANEL["w"] * 1e4)
    scaled = fit(data, "gaussian", corr="ar1", weights="w")
    assert_close(scaled.table["se"], plain.table["se"] * [1e9, 1e9, 1e15], 1e-6)


def leaking_panel(size):
    """A flat prevalence of 40%, where those ill at one wave often leave before the next."""
    rng = np.random.default_rng(8)
    first = rng.random((size, 1)) < 0.4
    ill = np.where(rng.random((size, 3)) < 0.8, first, rng.random((size, 3)) < 0.4)
    stay = np.column_stack([np.ones(size), expit(2 - 2.5 * ill[:, :2])])
    seen = (rng.random((size, 3)) < stay).cumprod(axis=1) == 1
    values = {"ill": np.where(seen, ill, np.nan), "w": np.where(seen, 1 / stay.cumprod(1), np.nan)}
    grid = {"id": np.repeat(range(size), 3), "wave": np.tile(range(3), size)}
    return pd.DataFrame(grid | {name: wide.ravel() for name, wide in values.items()})


@pytest.mark.parametrize("corr", ["independence", "exchangeable", "unstructured"])
def test_weights_that_vary_by_wave_recover_the_truth(corr):
    data = leaking_panel(10_000)
    assert fit(data, terms="wave").coef["wave"] < -0.3
    weighted = fit(data, terms="wave", corr=corr, weights="w")
    slope = weighted.table.loc["wave"]
    assert abs(slope["estimate"]) < 2.5 * slope["se"] < 0.06
    without_rows = fit(shuffled(data.dropna()), terms="wave", corr=corr, weights="w")
    assert_close(without_rows.table, weighted.table, 1e-6)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pd.concat([PANEL, PANEL[:1]]), {}, "more than once"),
        (PANEL.assign(ill=PANEL["ill"] * PANEL["arm"]), {}, "separation"),
        (PANEL, {"corr": "ar1", "time": None}, "needs time="),
        (PANEL[PANEL["wave"] != 1 + PANEL["id"] % 2], {"corr": "unstructured"}, "both wave 1"),
        (PANEL, {"corr": "ar1", "weights": "years"}, "predictors at the missed waves"),
        (PANEL, {"weights": "w", "variance": "model"}, "not valid with weights"),
        (PANEL.assign(wave=PANEL["wave"].map("week {}".format)), {"corr": "ar1"}, "order"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(ek.DataError, match=message):
        fit(data, **options)


def test_an_impossible_correlation_and_few_clusters_are_reported():
    steady = PANEL.assign(level=PANEL["level"] + 20 * np.sin(PANEL["id"]))
    with pytest.raises(ek.ConvergenceError, match="not positive definite"):
        fit(steady, "gaussian", corr="banded")
    with pytest.warns(ek.EpikitWarning, match="only 20 clusters"):
        fit(PANEL[PANEL["id"] <= 20])


@pytest.mark.parametrize("corr", ["independence", "exchangeable", "ar1"])
def test_a_level_held_by_one_subject_is_warned_of(corr):
    rare = PANEL.assign(site=np.where(PANEL["id"] == 3, "rare", "common"))
    with pytest.warns(ek.EpikitWarning, match="rests on one subject"):
        fit(rare, "gaussian", "site + x", corr=corr)


def test_subjects_with_no_usable_row_are_counted():
    found = fit(PANEL.assign(ill=PANEL["ill"].mask(PANEL["id"] <= 2)))
    assert (found.n_clusters_dropped, found.n_dropped) == (2, (PANEL["id"] <= 2).sum())
