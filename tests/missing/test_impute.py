import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import epikit as ek
from epikit.errors import collect_warnings
from epikit.missing import draws
from tests.support import assert_close

impute = ek.missing.impute


def cohort(n=200):
    rng = np.random.default_rng(1)
    x = rng.normal(size=n)
    return pd.DataFrame({"x": x, "y": x + rng.normal(size=n), "z": rng.normal(size=n)}), rng


def mixed():
    data, rng = cohort()
    data = data.assign(
        zero_one=1.0 * (data.x + rng.normal(size=200) > 0),
        whole=pd.array(rng.poisson(3, 200), "Int64"),
        single=rng.normal(size=200).astype("float32"),
        flag=pd.array(rng.random(200) < 0.3, "boolean"),
        loose=pd.Series(rng.random(200) < 0.5, dtype=object),
        word=rng.choice(["a", "b", "c"], 200),
        boxed=pd.Series(rng.choice(["u", "v"], 200), dtype=object),
        stage=pd.Categorical(rng.choice(["I", "II"], 200), ["II", "I", "IV"], ordered=True),
        wait=pd.to_timedelta(rng.integers(1, 99, 200), unit="D"),
    )
    return data.mask(rng.random(data.shape) < 0.1).set_axis(["a", "b"] * 100)


def test_dtypes_and_observed_cells_stay_and_gaps_get_observed_values():
    data = mixed()
    before, found = data.copy(), impute(data, m=2, iterations=2)
    assert data.equals(before) and not found.datasets[0].equals(found.datasets[1])
    for table in found.datasets:
        assert table.dtypes.equals(data.dtypes) and table.notna().all(axis=None)
        assert table.mask(data.isna().to_numpy()).equals(data)
        assert all(set(table[name]) <= set(data[name].dropna()) for name in data)


def test_the_seed_decides_and_the_workers_do_not():
    data, few = mixed(), {"m": 2, "iterations": 2}
    one, two = (impute(data, n_jobs=jobs, **few).datasets for jobs in (1, 2))
    assert all(a.equals(b) for a, b in zip(one, two, strict=True))
    assert not impute(data, seed=1, **few).datasets[0].equals(one[0])


def test_units_change_nothing():
    data, rng = cohort()
    data = data.mask(rng.random(data.shape) < 0.2)
    plain, scaled = (impute(d, m=2).datasets[0] for d in (data, data * [1e6, 1e-6, 1] + [5, 0, 9]))
    assert_close(scaled, plain * [1e6, 1e-6, 1] + [5, 0, 9])


def test_identifiers_dates_and_constants_are_reported_and_predict_nothing():
    data, rng = cohort()
    data = data.mask(rng.random(data.shape) < 0.2)
    extra = data.assign(
        patient_id=np.arange(200),
        name=[f"P{i}" for i in range(200)],
        seen=pd.Series(pd.date_range("2020-01-01", periods=200)).mask(data.x.isna()),
        ticked=np.where(data.y.isna(), np.nan, 1),
        site="A",
    )
    with collect_warnings() as said:
        found = impute(extra, m=2)
    assert found.table["method"].tolist()[3:] == [
        *["not used: identifier"] * 2,
        *("not used: date", "its only value", "not used: constant"),
    ]
    assert "'seen' keeps its gaps" in said[0] and "'ticked' has only one value" in said[1]
    table = found.datasets[1]
    assert table[list(data)].equals(impute(data, m=2).datasets[1])
    assert table["seen"].equals(extra["seen"]) and (table["ticked"] == 1).all()
    assert impute(extra, columns=list(data), m=2).datasets[1]["ticked"].equals(extra["ticked"])


@pytest.mark.parametrize("derive", [lambda d: (2.2 * d.x).round(1), lambda d: d.x + d.z])
def test_collinear_columns_that_are_missing_together_still_follow_the_rest(derive):
    data, rng = cohort(2000)
    gaps = rng.random(2000) < 0.4
    spoilt = data.assign(x=data.x.mask(gaps), twin=derive(data).mask(gaps))
    with pytest.warns(ek.EpikitWarning, match="collinear"):
        found = impute(spoilt, m=2, iterations=3)
    filled = found.datasets[0][gaps]
    assert filled.x.corr(filled.y) == pytest.approx(data.x.corr(data.y), abs=0.06)
    assert filled.twin.corr(derive(filled)) > 0.99
    assert "twin" in found.table.loc["x", "collinear_with"]


@pytest.mark.parametrize("most", [300, 1])
def test_categories_follow_a_multinomial_model(most, monkeypatch):
    monkeypatch.setattr(draws, "MOST_COEFFICIENTS", most)
    data, rng = cohort(8000)
    chance = softmax(np.outer(data.x, [-1.5, 0, 1.5]) + np.array([0, 1, 0]), axis=1)
    level = pd.Series((rng.random((8000, 1)) > chance.cumsum(axis=1)).sum(axis=1)).astype(str)
    gaps = rng.random(8000) < np.where(data.x > 0, 0.7, 0.3)
    filled = impute(data.assign(level=level.mask(gaps)), m=2).datasets[0][gaps]
    assert_close(filled.groupby("level").x.mean(), data.x[gaps].groupby(level).mean(), 0, 0.1)


def test_a_perfectly_predicted_category_is_imputed_so():
    data, _ = cohort()
    truth = 1.0 * (data.z > 0)
    data = data.assign(z=data.z + 2 * truth, high=truth.mask(data.x > 0.5))
    assert np.mean([(t.high == truth).mean() for t in impute(data).datasets]) > 0.98


def test_tied_donors_all_give_and_their_mean_is_uncertain():
    data, _ = cohort(400)
    data = pd.DataFrame({"y": data.y.mask(data.index >= 200), "arm": [0, 1] * 200})
    tables = impute(data, m=300).datasets
    assert tables[0].y[200:].nunique() > 60
    # Half the variance of the gaps' mean is their own, and half is that of the donors' mean.
    spread = np.var([table.y[200:].mean() for table in tables])
    assert spread == pytest.approx(2 * data.y.var() / 200, rel=0.2)


def test_bad_input():
    data, _ = cohort(30)
    for given, options, message in [
        (data.assign(x=np.nan), {}, "'x' has no values"),
        (data.assign(x=data.x.mask(data.index > 2)), {}, "'x' has 3 values, too few"),
        (data.assign(x=data.x.mask(data.index == 0, np.inf)), {}, "column 'x'"),
        (data.assign(x=data.x.astype(object).mask(data.index == 0, "<5")), {}, "has text"),
        (data, {"m": 1}, "m must"),
        (data, {"columns": ["xx"]}, "no column 'xx'"),
    ]:
        with pytest.raises(ek.DataError, match=message):
            impute(given, **options)
    with pytest.warns(ek.EpikitWarning, match="No value is missing"):
        assert impute(data, m=2).datasets[1].equals(data)
