"""A weighted or clustered Cox curve's standard error is the infinitesimal jackknife's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, repeated

N, WHEN = 30, [3, 6]
TIMES = {"time": "exit", "event": "died"}
NEW = pd.DataFrame({"x": [-0.5, 1.0], "z": [1, 0], "ward": [0, 1]})


def patients():
    """Times are whole numbers, so most events are tied. Families span the wards."""
    rng = np.random.default_rng(6)
    data = pd.DataFrame(
        {"x": rng.normal(size=N), "z": rng.integers(0, 2, N), "ward": np.arange(N) % 2}
    )
    data["exit"] = np.ceil(rng.exponential(8 * np.exp(-0.4 * data["x"]))).clip(max=10)
    data["died"] = (data["exit"] < 10) & (rng.random(N) < 0.85)
    data["entry"] = np.floor(data["exit"] * rng.random(N)) * (rng.random(N) < 0.4)
    return data.assign(w=rng.uniform(0.4, 3, N), n=rng.integers(1, 4, N), family=np.arange(N) // 3)


DATA = patients()


def curve(data, **options):
    with collect_warnings():
        return ek.survival.cox(data, "x + z", **TIMES, **options).at(WHEN, NEW)


def slopes(weights, **options):
    """How the predictions move with the log of each row's weight."""
    found = []
    for step in 1e-4 * np.eye(N):
        up, down = (
            curve(DATA.assign(w=weights * np.exp(s)), weights="w", variance="model", **options)
            for s in (step, -step)
        )
        found.append((up["estimate"] - down["estimate"]) / 2e-4)
    return pd.DataFrame(found, index=DATA.index)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize(
    "design",
    [{}, {"strata": "ward", "entry": "entry"}, {"strata": "ward", "entry": "entry", "count": "n"}],
    ids=["plain", "strata and late entry", "counts too"],
)
def test_a_weighted_curve_adds_up_each_persons_or_clusters_influence(ties, design):
    options = {"ties": ties, **design}
    pulls, copies = slopes(DATA["w"], **options), DATA["n"] if "count" in design else 1
    # Each of a row's copies has an equal part of its influence.
    by_person = (pulls**2).div(copies, axis=0).sum()
    by_family = (pulls.groupby(DATA["family"]).sum() ** 2).sum()
    assert_close(curve(DATA, weights="w", **options)["se"] ** 2, by_person, 1e-5)
    assert_close(curve(DATA, weights="w", cluster="family", **options)["se"] ** 2, by_family, 1e-5)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_clusters_need_no_weights(ties):
    pulls = slopes(np.ones(N), ties=ties).groupby(DATA["family"]).sum()
    assert_close(curve(DATA, cluster="family", ties=ties)["se"] ** 2, (pulls**2).sum(), 1e-5)


@pytest.mark.parametrize("cluster", [None, "family"])
def test_counts_are_repeated_rows_and_the_scale_of_the_weights_is_nothing(cluster):
    found = curve(DATA, weights="w", count="n", cluster=cluster)
    rows = repeated(DATA, "n").eval("w = 250 * w")
    assert_close(found, curve(rows, weights="w", cluster=cluster), 1e-6)


def test_a_stratums_error_owes_nothing_to_the_weights_of_another():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"exit": rng.weibull(2, 1000), "died": 1, "ward": np.arange(1000) < 200})
    fit = ek.survival.cox(
        data.assign(w=np.where(data["ward"], 5, 0.2)), "1", **TIMES, strata="ward", weights="w"
    )
    alive = (data.query("ward")["exit"] > 0.8).mean()
    assert_close(fit.at(0.8, data.head(1))["se"], np.sqrt(alive * (1 - alive) / 200), 0.01)


def test_model_based_limits_say_that_they_ignore_the_weights():
    fit = ek.survival.cox(DATA, "x", **TIMES, weights="w", variance="model")
    with pytest.warns(ek.EpikitWarning, match="do not allow for the weights"):
        fit.at(WHEN, NEW)


@pytest.mark.parametrize("cluster", [None, "family"])
def test_the_limits_use_t_with_df_from_the_spread_of_the_influences(cluster):
    pulls = slopes(DATA["w"], strata="ward").groupby(DATA[cluster] if cluster else DATA.index).sum()
    squares = pulls**2
    df = 2 * squares.sum() ** 2 / ((squares - squares.mean()) ** 2).sum()
    found = curve(DATA, weights="w", strata="ward", cluster=cluster)
    p, margin = found["estimate"], stats.t.ppf(0.975, df.clip(upper=len(pulls) - 1)) * found["se"]
    assert_close(found["lower"], p ** np.exp(-margin / (p * np.log(p))), 1e-5)


def test_limits_do_not_depend_on_how_many_curves_are_asked_for():
    fit = ek.survival.cox(DATA, "x + z", **TIMES, weights="w")
    assert_close(fit.at(WHEN, DATA)["lower"][:4], fit.at(WHEN, DATA[:2])["lower"])
