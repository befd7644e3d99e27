import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import epikit as ek
from epikit.core.optimise import jacobian
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, shuffled

R = reference("propensity")
DATA, MODEL = frame(R["data"]), "t ~ a + b + g"
ps = ek.propensity


def match(data=DATA, formula=MODEL, **options):
    with collect_warnings():
        return ps.match(data, formula, **options)


def test_scores_agree_with_r():
    assert_close(ps.scores(DATA, MODEL).score, DATA["e"])
    assert_close(ps.scores(DATA, MODEL, model="discriminant").score, R["discriminant"])
    chosen = ps.scores(DATA, f"{MODEL} + noise", stepwise=0.05).coefficients.index[1:]
    assert set(chosen) == set(R["stepwise"][1:])


def brute_force(data, logit, caliper, method, order, replace, exact):
    treated = data["t"].to_numpy() == 1
    x = np.column_stack(
        {"nearest": [logit], "mahalanobis": [data["a"], data["b"]]}.get(
            method, [data["a"], data["b"], logit]
        )
    )
    inverse = np.linalg.inv(np.atleast_2d(np.cov(x[~treated].T)))
    width = (caliper or np.inf) * np.sqrt(
        (logit[treated].var(ddof=1) + logit[~treated].var(ddof=1)) / 2
    )
    turns = np.flatnonzero(treated)
    free, pairs, cells = ~treated, [], data["g"].to_numpy()
    for i in sorted(turns, key=lambda i: -logit[i]) if order == "highest" else turns:
        allowed = free & (np.abs(logit - logit[i]) <= width) & ((cells == cells[i]) | (not exact))
        distance = np.where(allowed, (((x - x[i]) @ inverse) * (x - x[i])).sum(axis=1), np.inf)
        if allowed.any():
            pairs.append([i, np.flatnonzero(distance <= distance.min() * (1 + 1e-10))[0]])
            free[pairs[-1][1]] = replace
    return pairs


@pytest.mark.parametrize("method", ["nearest", "mahalanobis", "mahalanobis-score"])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    ("caliper", "order", "replace", "exact"),
    [
        (None, "file", False, None),
        (0.1, "highest", False, None),
        (0.3, "file", False, "g"),
        (0.2, "highest", True, None),
    ],
)
def test_pairs_are_those_of_a_brute_force_search(method, tied, caliper, order, replace, exact):
    data = DATA.round({"a": 0, "b": 0}) if tied else DATA
    options = {
        "caliper": caliper,
        "method": method,
        "order": order,
        "replace": replace,
        "exact": exact,
    }
    found = match(data, key=None if method == "nearest" else ["a", "b"], **options)
    expected = brute_force(data, found.scores.logit.to_numpy(), **options)
    assert found.pairs[["treated", "control"]].to_numpy().tolist() == expected


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("nearest", {"caliper": None}),
        ("caliper", {}),
        ("replace", {"caliper": None, "replace": True}),
    ],
)
def test_pair_counts_and_balance_agree_with_matchit(name, options):
    found = match(**options)
    assert found.n_pairs == R[name]["pairs"]
    assert_close(found.balance().table["difference"][["a", "b"]], R[name]["difference"], 1e-6)


def test_matching_ignores_row_order_and_units_but_follows_its_seed():
    options = {"method": "mahalanobis-score", "key": ["a", "b"]}
    other = shuffled(DATA).assign(a=lambda d: 1e6 * d["a"] + 5e6)
    assert_close(match(other, **options).pairs, match(**options).pairs, 1e-6)
    first, again, second = (match(order="random", seed=seed).pairs for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(second)


def test_candidates_are_ranked_and_start_with_the_nearest():
    found = match(replace=True, scale="score")
    shortlist = found.candidates(3)
    assert shortlist.groupby("treated")["distance"].is_monotonic_increasing.all()
    assert shortlist["rank"].max() == 3 and shortlist["distance"].max() <= found.width
    best = shortlist[shortlist["rank"] == 1].set_index("treated")["control"]
    assert best[found.pairs["treated"]].tolist() == found.pairs["control"].tolist()


def test_matched_effect_and_bounds_reduce_to_the_paired_tests():
    found = match()
    one, zero = (DATA.loc[found.pairs[side]].reset_index() for side in ("treated", "control"))
    paired, effect = stats.ttest_rel(one["y"], zero["y"]), found.effect("y")
    assert_close(
        [effect.lower, effect.upper, effect.p], [*paired.confidence_interval(), paired.pvalue]
    )
    gaps = one[["y", "a", "ill"]] - zero[["y", "a", "ill"]]
    slope = stats.linregress(zero["a"], zero["y"]).slope
    assert_close(found.effect("y", adjust="a").estimate, (gaps["y"] - slope * gaps["a"]).mean())
    ranks = stats.wilcoxon(gaps["y"].round(3), alternative="greater", method="approx")
    assert_close(found.sensitivity("y", [1]).table["p"], ranks.pvalue)
    up, down = (gaps["ill"] > 0).sum(), (gaps["ill"] < 0).sum()
    sign = stats.binomtest(max(up, down), up + down, 2 / 3, alternative="greater")
    assert_close(found.sensitivity("ill", [2]).table["p"], sign.pvalue)
    tipping = found.sensitivity("y").tipping_point
    assert_close(found.sensitivity("y", [tipping]).table["p"], 0.05)


def test_balance_from_records_equals_balance_from_summaries():
    found = ps.balance(DATA, "t ~ a").table
    assert_close(found["t"], R["t"])
    cells = DATA.groupby("t")["a"].agg(n="size", mean="mean", sd="std")
    row = {f"{c}_{who}": cells[c][t] for t, who in enumerate(["control", "treated"]) for c in cells}
    assert_close(ps.balance_from_summaries(pd.DataFrame([row | {"variable": "a"}])).table, found)


def test_weights_from_a_saturated_score_balance_exactly():
    table = ps.weight(DATA, "t ~ g").balance().table
    assert_close(table["standardised"], np.zeros(4), atol=1e-6)


def test_strata_agree_with_r():
    found = ps.stratify(shuffled(DATA), MODEL, n_strata=4)
    assert found.stratum.sort_index().tolist() == DATA["k"].tolist()
    assert_close(found.compare("a").anova["f"], R["f"])
    assert_close(found.effect("y", adjust="a").estimate, R["within"])
    cells = DATA.groupby(["k", "t"])["y"].agg(["size", "mean", "std"]).reset_index()
    printed = ps.strata_from_summaries(
        cells, strata="k", treatment="t", count="size", mean="mean", sd="std"
    )
    assert_close([printed.estimate, printed.se], [found.effect("y").estimate, found.effect("y").se])
    assert_close(printed.se**2, (cells["std"] ** 2 / cells["size"]).sum() / 16)


@pytest.mark.parametrize("estimand", ["everyone", "treated", "controls"])
def test_strata_and_weights_standardise_to_the_estimand(estimand):
    gaps = DATA.groupby(["g", "t"])["y"].mean().unstack().diff(axis=1)[1]
    whom = {"everyone": DATA, "treated": DATA[DATA["t"] == 1], "controls": DATA[DATA["t"] == 0]}
    expected = gaps[whom[estimand]["g"]].mean()
    assert_close(ps.weight(DATA, "t ~ g", estimand=estimand).effect("y").estimate, expected)
    strata = ps.stratify(DATA, MODEL, estimand=estimand, n_strata=3)
    balanced = strata.balance("y").table["difference"]["y"]
    assert_close(strata.effect("y").estimate, balanced)
    assert np.ptp(strata.table["share"]) < 0.02


def test_known_weights_and_regression_agree_with_r():
    found, n = ps.weight(DATA, MODEL), len(DATA)
    factor = [1, np.sqrt((n - 1) / (n - 2))]  # survey has n/(n - 1) where HC1 has n/(n - 2)
    plain = found.effect("y", variance="known-weights")
    assert_close([plain.estimate, plain.se], np.multiply(R["weighted"], factor))
    odds = found.effect("ill", variance="known-weights", measure="odds-ratio")
    assert_close([np.log(odds.estimate), odds.se], np.multiply(R["odds"], factor), 1e-4)
    line = ps.regress(DATA, MODEL, outcome="y", adjust="b", variance="model")
    assert_close([line.estimate, line.se], R["score"])
    steps = ps.regress(
        DATA, MODEL, outcome="ill", on="strata", n_strata=4, family="binomial", variance="model"
    )
    assert_close([np.log(steps.estimate), steps.se], R["strata"], 1e-6)


def test_adjusting_for_the_discriminant_is_adjusting_for_every_covariate():
    found = ps.regress(DATA, MODEL, outcome="y", on="logit", model="discriminant")
    assert_close(found.estimate, ek.regression.glm(DATA, "y ~ t + a + b + g").coef["t"])


@pytest.mark.parametrize("estimand", ["everyone", "treated", "controls", "overlap"])
@pytest.mark.parametrize(("outcome", "adjust"), [("y", None), ("y", "b"), ("ill", "b")])
def test_weighted_errors_are_the_derivatives_of_a_plain_recomputation(estimand, outcome, adjust):
    data = DATA[:100]
    t, y, x, z = (
        data["t"].to_numpy(),
        data[outcome].to_numpy(),
        *(np.c_[np.ones(100), data[c]] for c in "ab"),
    )

    def fitted(x, y, counts, binary):
        if not binary:
            return x @ np.linalg.solve((x.T * counts) @ x, x.T @ (counts * y))
        beta = np.zeros(2)
        for _ in range(8):
            p = expit(x @ beta)
            beta += np.linalg.solve((x.T * counts * p * (1 - p)) @ x, x.T @ (counts * (y - p)))
        return expit(x @ beta)

    def estimate(counts):
        e = fitted(x, t, counts, True)
        targets = {"everyone": (1, 1), "treated": (e, t), "controls": (1 - e, 1 - t)}
        tilt, whom = targets.get(estimand, [e * (1 - e)] * 2)
        means = []
        for own, chance in ((t, e), (1 - t, 1 - e)):
            m = fitted(z, y, counts * own, outcome == "ill") if adjust else 0 * y
            residual = np.average(y - m, weights=counts * own * tilt / chance)
            means.append(np.average(m, weights=counts * whom) + residual)
        return means[0] - means[1]

    with collect_warnings():
        found = ps.weight(data, "t ~ a", estimand=estimand).effect(outcome, adjust=adjust)
    pulls = jacobian(estimate, np.ones(100))
    assert_close(
        [found.estimate, found.se], [estimate(np.ones(100)), np.sqrt(pulls @ pulls / 0.98)], 1e-6
    )


def test_e_value_is_the_confounding_that_just_explains_the_ratio():
    strength = ps.e_value(1 / 2.5)
    assert_close(strength**2 / (2 * strength - 1), 2.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ps.match(DATA.assign(s=DATA["t"] * (DATA["a"] > 1)), "t ~ a + s"), "separation"),
        (lambda: ps.scores(DATA.assign(s=DATA["t"]), "t ~ s", model="discriminant"), "separation"),
        (lambda: ps.weight(DATA.assign(e=0.2 + DATA["t"] / 2), MODEL, score="e"), "do not overlap"),
        (lambda: ps.match(DATA, MODEL, caliper=1e-9), "Widen the caliper"),
        (lambda: ps.stratify(DATA, MODEL, n_strata=60), "has no treated"),
        (lambda: ps.match(DATA, "t ~ a + b", method="mahalanobis-score"), "singular"),
        (lambda: ps.bias_reduction(0, 1), "no bias to reduce"),
        (lambda: ps.match(DATA.assign(t=DATA["t"] + 1), MODEL), "treatment_value"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ps.match(DATA, MODEL, caliper=0.01), "found no control"),
        (lambda: ps.match(DATA, MODEL, caliper=None, treatment_value=0), "fewer controls"),
        (
            lambda: ps.weight(
                DATA.assign(e=DATA["e"].mask(DATA.index == DATA["t"].idxmax(), 1e-3)),
                MODEL,
                score="e",
            ),
            "extreme",
        ),
        (lambda: ps.scores(DATA.assign(a=DATA["a"] + 2 * DATA["t"]), MODEL), "Overlap is poor"),
        (lambda: ps.balance(DATA.assign(b=3.3), MODEL), "does not vary"),
    ],
)
def test_doubtful_input_is_warned_of(call, message):
    with collect_warnings():
        assert any(message in warning for warning in call().warnings)


def test_every_dropped_subject_is_counted():
    data = DATA.assign(a=DATA["a"].mask(DATA.index < 5), y=DATA["y"].mask(DATA.index >= 293))
    found = match(data, caliper=0.05)
    assert (found.n, found.n_dropped, found.estimand) == (295, 5, "the matched treated")
    assert found.table["matched"].sum() + found.table["unmatched"].sum() == 295
    with pytest.warns(ek.EpikitWarning, match="7 subjects lack 'y'"):
        effect = ps.weight(data, MODEL).effect("y")
    assert (effect.n, effect.n_dropped) == (288, 12)
    trimmed = ps.weight(DATA, MODEL, trim=True)
    assert (trimmed.weights == 0).sum() == trimmed.scores.table["outside"].sum() > 0
