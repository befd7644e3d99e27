from contextlib import suppress
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import epikit as ek
from epikit.errors import collect_warnings
from tests.support import assert_close, frame, reference, repeated, shuffled

agreement = ek.agreement
R = reference("agreement")
COUPLES = frame(R["couples"])
SPOUSES = {"ratings": ["Husband", "Wife"], "count": "Freq", "categories": R["order"]}


def simulated(n=90, raters=4, categories="abc"):
    rng = np.random.default_rng(5)
    truth = rng.choice(list(categories), (n, 1))
    noise = rng.choice(list(categories), (n, raters))
    return pd.DataFrame(np.where(rng.random((n, raters)) < 0.6, truth, noise)).add_prefix("r")


WIDE, BINARY = simulated(), simulated(categories="ny")
RATERS = list(WIDE)


def tallied(wide):
    return pd.DataFrame({c: (wide == c).sum(axis=1) for c in np.unique(wide)})


@pytest.mark.parametrize("name", ["unweighted", "linear", "quadratic", "given"])
def test_two_raters_agree_with_r_and_a_real_jackknife(name):
    loss = {"unweighted": None, "given": R["lopsided"]}.get(name, name)
    row = agreement.cohen_kappa(COUPLES, **SPOUSES, loss=loss).table.loc["overall"]
    assert_close(row[list(R[name])], list(R[name].values()))
    assert name != "quadratic" or np.isclose(row.estimate, R["psych"])


def test_k_of_r_agrees_with_r_and_statsmodels():
    from statsmodels.stats.inter_rater import cohens_kappa

    row = agreement.validity_kappa(R["two_by_two"], r=0.8).table.iloc[0]
    assert_close(row[list(R["k_08"])], list(R["k_08"].values()))
    assert_close(row.estimate, cohens_kappa(R["two_by_two"], [[0, 0.8], [0.2, 0]]).kappa)


def test_intraclass_agrees_with_statsmodels_and_a_real_jackknife():
    from statsmodels.stats.inter_rater import fleiss_kappa

    table, counts = agreement.intraclass_kappa(WIDE, RATERS).table, tallied(WIDE)
    cases = {"overall": counts.to_numpy()} | {c: np.c_[counts[c], 4 - counts[c]] for c in counts}
    for name, cells in cases.items():
        k = fleiss_kappa(cells)
        out = np.array([fleiss_kappa(np.delete(cells, i, axis=0)) for i in range(90)])
        by_hand = [k, 89 * out.std(ddof=1) / np.sqrt(90), 90 * k - 89 * out.mean()]
        assert_close(table.loc[name, ["estimate", "se", "corrected"]], by_hand)


def test_every_layout_gives_one_answer():
    table = agreement.intraclass_kappa(WIDE, RATERS).table
    long = shuffled(WIDE.reset_index().melt("index"))
    grouped = WIDE.value_counts().reset_index()
    assert_close(agreement.intraclass_kappa(long, "value", cluster="index").table, table)
    assert_close(agreement.intraclass_kappa(grouped, RATERS, count="count").table, table)
    assert_close(agreement.intraclass_kappa(tallied(WIDE), tallies=list("abc")).table, table)
    one = agreement.intraclass_kappa(tallied(WIDE), events="b", trials=4)
    assert_close(one.table.iloc[0], table.loc["b"])
    two = long[long.variable.isin(["r0", "r1"])]
    table = agreement.cohen_kappa(WIDE, ["r0", "r1"]).table
    assert_close(
        agreement.cohen_kappa(two, "value", cluster="index", rater="variable").table, table
    )
    assert_close(agreement.cohen_kappa(pd.crosstab(WIDE.r0, WIDE.r1).iloc[::-1]).table, table)
    couples = agreement.cohen_kappa(repeated(COUPLES, "Freq"), **SPOUSES | {"count": None})
    assert_close(couples.table, agreement.cohen_kappa(COUPLES, **SPOUSES).table)


def test_a_category_that_one_rater_never_used_misaligns_nothing():
    data = pd.DataFrame({"x": [1, 2, 2, 4], "y": [2.0, 2.0, 5.0, 4.0], "n": [20, 40, 20, 30]})
    square = np.zeros((5, 5))
    square[data.x - 1, data.y.astype(int) - 1] = data.n
    crossed = pd.crosstab(data.x, data.y, data.n, aggfunc="sum").fillna(0)
    with collect_warnings():
        for loss in (None, "quadratic"):
            right = agreement.cohen_kappa(square, loss=loss).estimate
            assert_close(
                agreement.cohen_kappa(data, ["x", "y"], count="n", loss=loss).estimate, right
            )
            assert_close(agreement.cohen_kappa(crossed, loss=loss).estimate, right)
        chance = (60 * 60 + 30 * 30) / 110**2
        assert_close(agreement.cohen_kappa(square).estimate, (70 / 110 - chance) / (1 - chance))


def test_spellings_and_declared_order():
    mixed = BINARY.assign(r0=BINARY.r0 == "y", r1=BINARY.r1.map({"y": "Yes", "n": "NO"}))
    assert_close(*(agreement.intraclass_kappa(d, RATERS).table for d in (mixed, BINARY)))
    ordered = COUPLES.astype({"Wife": pd.CategoricalDtype(R["order"], ordered=True)})
    fit = agreement.cohen_kappa(ordered, ["Husband", "Wife"], count="Freq", loss="linear")
    assert_close(fit.estimate, R["linear"]["estimate"])


def test_row_numbers_are_not_taken_for_categories():
    cells = [[40, 15, 11], [14, 50, 16], [12, 17, 60]]
    assert (
        agreement.cohen_kappa(pd.DataFrame(cells)).estimate == agreement.cohen_kappa(cells).estimate
    )
    for table in pd.DataFrame(cells, columns=["1", "2", "3"]), pd.DataFrame([[0, 1], [1, 1]] * 9):
        with pytest.raises(ek.DataError, match="labelled with the categories"):
            agreement.cohen_kappa(table)


@pytest.mark.parametrize("kappa", [agreement.cohen_kappa, agreement.intraclass_kappa])
def test_doubtful_spellings_are_not_read_silently(kappa):
    with pytest.raises(ek.DataError, match="blank text"):
        kappa(WIDE.replace("c", " "), RATERS[:2])
    three = kappa(WIDE.replace({"a": "T", "b": "F", "c": "N"}), RATERS[:2])
    assert_close(three.table.loc["overall"], kappa(WIDE, RATERS[:2]).table.loc["overall"])


def test_a_table_of_counts_takes_no_option_about_columns():
    with pytest.raises(ek.DataError, match="outcome="):
        agreement.validity_kappa([[30, 10], [5, 50]], outcome_value=0)


def test_a_cut_is_read_out_in_full():
    data = pd.DataFrame({"ill": [0, 1, 0, 1], "load": [1234566, 1234567] * 2, "n": [40, 40, 5, 5]})
    with collect_warnings():
        fit = agreement.best_cut(data, outcome="ill", score="load", count="n")
    assert "1234567 or more" in fit.reading()


def test_companions_of_kappa_by_hand():
    fit = agreement.cohen_kappa([[40, 10], [20, 130]])
    gwet = 2 * 0.275 * 0.725
    assert_close(fit.measures, [0.85, 0.6, 0.7, (0.85 - gwet) / (1 - gwet)])
    assert_close(fit.categories.specific, [80 / 110, 260 / 290])
    assert agreement.cohen_kappa([[40, 10], [10, 40]]).label == "moderate"  # exactly 0.6
    confusion = agreement.intraclass_kappa(WIDE, RATERS).confusion
    both = pd.concat(WIDE[[a, b]].set_axis([0, 1], axis=1) for a, b in permutations(RATERS, 2))
    assert_close(confusion, pd.crosstab(both[0].array, both[1].array, normalize="index"))


@given(st.lists(st.integers(11, 500), min_size=4, max_size=4), st.floats(0, 1))
@settings(max_examples=25)
def test_identities_of_k_of_r(cells, r):
    table = np.reshape(cells, (2, 2))
    fit = agreement.validity_kappa(table)
    (k0, half, k1), m = fit.estimate, fit.measures
    p, q = m.prevalence, m.positive
    chance = p * q + (1 - p) * (1 - q)
    assert_close([m.sensitivity, m.specificity], [q + (1 - q) * k1, 1 - q + q * k0])
    assert_close([m.ppv, m.npv], [p + (1 - p) * k0, 1 - p + p * k1])
    assert_close([m.agreement, m.phi**2], [chance + (1 - chance) * half, k0 * k1])
    assert_close(agreement.validity_kappa(table, r=1 - p).estimate, m.youden)
    assert_close(agreement.cohen_kappa(table, loss=[[0, 3], [3, 0]]).estimate, half)
    row = agreement.validity_kappa(table, r=r).table.iloc[0]
    assert_close(row.estimate / row.maximum, k0 if p > q else k1)
    assert_close(agreement.validity_kappa(table.T, r=1 - r).estimate, row.estimate)


def test_attenuation_in_a_known_population():
    share, x, y = np.array([[0.2, 0.3, 0.5], [0.9, 0.4, 0.1], [0.7, 0.6, 0.2]])
    table = (np.array([x, 1 - x]) * share) @ np.array([y, 1 - y]).T
    cov = np.cov(x, y, aweights=share)
    kappas = [agreement.rating_model(p, share).kappa for p in (x, y)]
    rho = cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1])
    found = agreement.attenuated_kappa(kappas, share @ x, share @ y, correlation=rho, r=0.8)
    assert_close(found, agreement.validity_kappa((1000 * table).round(), r=0.8).estimate)


def test_each_cut_is_a_two_by_two_table():
    data = pd.DataFrame({"ill": BINARY.r0, "score": (BINARY[RATERS[1:]] == "y").sum(axis=1)})
    fit = agreement.best_cut(data, outcome="ill", score="score", r=0.3)
    for cut in (1, 2, 3):
        tested = data.assign(test=data.score >= cut)
        single = agreement.validity_kappa(tested, outcome="ill", test="test", r=0.3)
        assert_close(fit.table.loc[cut].iloc[:5], single.table.iloc[0, :5])
        assert fit.confusion(cut).equals(single.confusion)
    assert fit.estimate == fit.table.estimate.max()
    with collect_warnings() as said:
        agreement.best_cut(data.assign(score=-data.score), outcome="ill", score="score")
    assert any("negate the score" in message for message in said)


def test_pooling_by_hand():
    fit = agreement.intraclass_kappa(BINARY.assign(g=np.arange(90) % 2), RATERS, by="g")
    a, b = (agreement.intraclass_kappa(BINARY[i::2], RATERS) for i in (0, 1))
    total = a.se**2 + b.se**2
    assert_close(fit.estimate, (a.estimate * b.se**2 + b.estimate * a.se**2) / total)
    assert_close(fit.se, a.se * b.se / np.sqrt(total))
    assert_close(fit.homogeneity.statistic, (a.estimate - b.estimate) ** 2 / total)
    assert fit.homogeneity.df == 1


def test_unequal_numbers_of_ratings():
    data = BINARY.assign(r3=BINARY.r3.mask(BINARY.index < 45))
    with pytest.raises(ek.DataError, match="unequal numbers of ratings: 3, 4"):
        agreement.intraclass_kappa(data, RATERS)
    with pytest.warns(ek.EpikitWarning, match="unequal"):
        stratified = agreement.intraclass_kappa(data, RATERS, unequal="stratify")
        averaged = agreement.intraclass_kappa(data, RATERS, unequal="average")
    parts = [
        agreement.intraclass_kappa(data[:45], RATERS[:3]),
        agreement.intraclass_kappa(data[45:], RATERS),
    ]
    assert_close(stratified.table.estimate[:2], [part.estimate for part in parts])
    agree = np.mean([part.measures.agreement for part in parts])
    p = np.mean([part.categories.share["y"] for part in parts])
    assert_close(averaged.estimate, 1 - (1 - agree) / (2 * p * (1 - p)))


def test_consensus_is_the_kappa_of_all_splits_together():
    yes = BINARY.to_numpy() == "y"
    votes = np.vstack([yes[:, order].reshape(-1, 2, 2).sum(2) for order in permutations(range(4))])
    by_hand = [
        agreement.intraclass_kappa(pd.DataFrame(votes >= c), [0, 1]).estimate for c in (1, 2)
    ]
    assert_close(agreement.consensus(BINARY, RATERS).table.estimate, by_hand)
    single = agreement.consensus(BINARY, RATERS, panel=1).table.iloc[0, :5]
    assert_close(single, agreement.intraclass_kappa(BINARY, RATERS).table.iloc[0])


def test_a_models_expected_counts_give_back_its_values():
    model = agreement.rating_model([0.9, 0.5, 0.1], [0.2, 0.3, 0.5])
    counts = (1e7 * model.distribution(6)).round().reset_index()
    columns = {"events": "positives", "trials": 6, "count": "share"}
    assert_close(agreement.intraclass_kappa(counts, **columns).estimate, model.kappa)
    exact = model.consensus(3).table
    assert_close(agreement.consensus(counts, **columns).table.estimate, exact.estimate)
    fewer = counts.assign(share=counts.share // 200)
    drawn = agreement.consensus(fewer, **columns, method="random")
    assert_close(drawn.table.estimate, exact.estimate, atol=0.01)
    # A majority of three needs the third rating only when the first two disagree.
    assert_close(exact.asked[2], 3 - model.agreement)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("sensitivity", agreement.sensitivity_model(0.3, 0.8, 0.95)),
        ("sensitivity", agreement.sensitivity_model(0.03, 0.6, 0.99)),
        ("know-guess", agreement.know_guess_model(0.1, 0.6, 0.35)),
    ],
)
def test_fitting_recovers_a_model_and_rejects_the_other(name, model):
    counts = (1e7 * model.distribution(5)).round().reset_index()
    columns = {"events": "positives", "trials": 5, "count": "share"}
    fit = agreement.fit_rating_model(counts, **columns, model=name)
    assert_close(fit.table, model.table, atol=1e-4)
    assert fit.goodness_of_fit.p > 0.9
    other = "know-guess" if name == "sensitivity" else "sensitivity"
    with collect_warnings():
        assert agreement.fit_rating_model(counts, **columns, model=other).goodness_of_fit.p < 1e-6


def test_what_cannot_be_estimated_is_said():
    with collect_warnings() as said:
        lone = pd.DataFrame({"s": [0, 2], "n": [50, 1]})
        fit = agreement.intraclass_kappa(lone, events="s", trials=3, count="n")
    assert np.isnan(fit.se) and "no limits" in said[0] and "more than 765 subjects" in said[1]
    with pytest.warns(ek.EpikitWarning, match="not certainty"):
        fit = agreement.validity_kappa([[30, 10], [0, 60]], r=0)
    assert fit.estimate == 1 and np.isnan(fit.lower)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: agreement.intraclass_kappa(WIDE.map(lambda _: "a"), RATERS), "one category"),
        (lambda: agreement.cohen_kappa([[9, 0], [0, 0]]), "one category"),
        (lambda: agreement.validity_kappa([[9, 4], [0, 0]]), "criterion is the same"),
        (lambda: agreement.cohen_kappa(WIDE, ["r0", "r1"], loss="linear"), "needs the order"),
        (lambda: agreement.cohen_kappa(WIDE, ["r0", "r1"], categories=["a", "b"]), "'c' is not"),
        (lambda: agreement.cohen_kappa([[9, 1], [2, 9]], loss=np.eye(2)), "pass 1 - w"),
        (lambda: agreement.cohen_kappa(pd.crosstab(WIDE.r0, WIDE.r1, margins=True)), "totals"),
        (lambda: agreement.cohen_kappa(WIDE, RATERS), "two raters"),
        (lambda: agreement.intraclass_kappa(WIDE, "r0"), "cluster="),
        (lambda: agreement.consensus(WIDE, RATERS), "event_value="),
        (lambda: agreement.consensus(BINARY, RATERS, panel=3), "need from 6"),
        (lambda: agreement.fit_rating_model(BINARY, RATERS[:2]), "3 to"),
        (lambda: agreement.advice("ordinal"), "not known"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ek.DataError, match=message):
        call()


CELLS = st.sampled_from(
    [0, 1, 2, 2.0, 0.5, "2", "Yes", "n", True, None, np.nan, np.inf, "a", "A", ""]
)


@seed(5)
@settings(max_examples=150)
@given(st.lists(st.tuples(*[CELLS | st.text(max_size=2)] * 2), max_size=6))
def test_any_spelling_of_ratings_gives_a_result_or_a_data_error(rows):
    data = pd.DataFrame(rows, columns=["x", "y"])
    for function in (agreement.cohen_kappa, agreement.intraclass_kappa):
        with suppress(ek.DataError), collect_warnings():
            fit = function(data, ["x", "y"])
            assert -1 - 1e-9 <= fit.estimate <= 1 and repr(fit)
