import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, shuffled

R = reference("reduction")
CARS = frame(R["items"])
SIGNS = pd.DataFrame({"a": [0, 1, 0, 1, 0], "b": [0, 0, 1, 1, np.nan], "c": [0, 0, 0, 1, 1]})


def lined_up(theirs, ours):
    """The signed permutation that turns R's factors into ours."""
    return np.linalg.lstsq(np.array(theirs), ours.to_numpy(), rcond=None)[0].round()


@pytest.mark.parametrize("rotation", ["varimax", "promax"])
def test_rotations_agree_with_r(rotation):
    tilt = {"exponent": 4, "normalise_target": False} if rotation == "promax" else {}
    found = ek.prognosis.principal_components(CARS, list(CARS), retain=3, rotation=rotation, **tilt)
    turn = lined_up(R[rotation], found.table)
    assert_close(np.abs(turn).sum(axis=0), 1)
    assert_close(found.table, R[rotation] @ turn, atol=1e-6)
    assert_close(found.eigenvalues["eigenvalue"], R["eigenvalues"])
    expected = turn.T @ R["correlations"] @ turn if rotation == "promax" else np.eye(3)
    assert_close(found.correlations, expected, atol=1e-6)


def test_scores_have_the_correlations_that_the_matrices_claim():
    found = ek.prognosis.principal_components(CARS, list(CARS), retain=3)
    scores = found.predict(CARS)
    assert_close(scores.cov(), found.correlations)
    assert_close(CARS.join(scores).corr().loc[list(CARS), list(scores)], found.structure)
    first, others = scores.iloc[:, 0], scores.iloc[:, 1:]
    unique = first - others @ np.linalg.lstsq(others, first, rcond=None)[0]
    assert_close(CARS.corrwith(unique), found.reference.iloc[:, 0])


def test_varimax_leaves_a_symmetric_start():
    loadings = pd.DataFrame([[0.8, 0.6], [0.8, -0.6]])
    found = ek.prognosis.rotate_loadings(loadings, rotation="varimax")
    assert_close(found.table.max(axis=1), 1.4 / np.sqrt(2))


def test_components_ignore_units_and_row_order():
    found = ek.prognosis.principal_components(CARS, list(CARS), replicates=40)
    other = ek.prognosis.principal_components(shuffled(CARS * 1e3 + 7), list(CARS), replicates=40)
    assert found.table.shape[1] == 2
    assert_close(other.table, found.table)
    assert_close(other.eigenvalues, found.eigenvalues)


def test_parallel_analysis_sees_through_noise_that_the_eigenvalue_rule_keeps():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 8)), columns=list("abcdefgh"))
    assert (
        ek.prognosis.principal_components(noise, list(noise), retain="eigenvalue").table.size > 16
    )
    with pytest.warns(ek.EpikitWarning, match="stands out from noise"):
        ek.prognosis.principal_components(noise, list(noise), replicates=50)


@pytest.mark.parametrize("similarity", ["spearman", "pearson", "hoeffding"])
def test_variable_clustering_agrees_with_hmisc(similarity):
    air = frame(R["air"])
    tree = ek.prognosis.cluster_variables(air, list(air), similarity=similarity)
    pairs = np.triu_indices(9, 1)
    expected = np.array(R[similarity]["similarity"])[pairs]
    assert_close(tree.similarity.to_numpy()[pairs], expected, atol=1e-6)
    assert_close(1 - tree.table["similarity"], R[similarity]["heights"], atol=1e-6)
    assert tree.clusters(tree.table["similarity"].iloc[0])["Ozone"] == ["Ozone", "Temp"]


def test_hoeffding_with_many_distinct_values():
    tree = ek.prognosis.cluster_variables(frame(R["bowl"]), ["x", "y"], similarity="hoeffding")
    assert_close(tree.similarity.loc["x", "y"], R["bowl_d"], atol=1e-7)


@pytest.mark.parametrize(
    ("method", "members", "expected"),
    [
        ("any", ["a", "b", "c"], [0, 1, 1, 1, np.nan]),
        ("count", ["a", "b", "c"], [0, 1, 1, 3, np.nan]),
        ("worst", ["a", "b", "c"], [0, 1, 2, 3, np.nan]),
        ("worst", {"a": 7, "c": 2}, [0, 7, 0, 7, 2]),
        ("sum", {"a": 7, "c": 2}, [0, 7, 0, 9, 2]),
        ("standardised-sum", {"a": 1, "c": -1}, np.array([0, 1, 0, 0, -1]) / np.sqrt(0.3)),
    ],
)
def test_cluster_scores_by_hand(method, members, expected):
    found = ek.prognosis.cluster_scores(SIGNS, {"s": members}, method=method)
    assert_close(found.scores["s"], expected)
    assert_close(found.predict(SIGNS.iloc[[1]])["s"], expected[1])


def test_first_component_score_agrees_with_prcomp():
    found = ek.prognosis.cluster_scores(CARS, {"s": list(CARS)}, method="first-component")
    assert_close(found.scores["s"].abs(), np.abs(R["first_scores"]))


def test_bad_reductions_are_refused():
    flat = CARS.assign(wt=1)
    for method in (ek.prognosis.principal_components, ek.prognosis.cluster_variables):
        with pytest.raises(ek.DataError, match="'wt' does not vary"):
            method(flat, list(flat))
    with pytest.raises(ek.DataError, match="at most 9"):
        ek.prognosis.principal_components(CARS, list(CARS), retain=10)
    with pytest.raises(ek.DataError, match="not unrotated"):
        ek.prognosis.rotate_loadings(pd.DataFrame(R["varimax"]))
    with pytest.raises(ek.DataError, match="takes no weights"):
        ek.prognosis.cluster_scores(SIGNS, {"s": {"a": 2}}, method="count")
