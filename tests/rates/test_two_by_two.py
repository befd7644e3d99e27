import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("two_by_two")
CELLS = frame(R["cells"])
COMPARABLE = CELLS[CELLS.stratum < 8]
COLUMNS = {"outcome": "ill", "exposure": "exposed"}
LIMITS = ["estimate", "lower", "upper"]


def fit(data=COMPARABLE, **options):
    return ek.rates.two_by_two(data, **COLUMNS | {"count": "n"} | options)


def table(*counts):
    return pd.DataFrame({"exposed": [1, 1, 0, 0], "ill": [1, 0, 1, 0], "n": counts})


def test_one_table_against_r():
    found = fit(CELLS)
    assert list(found.table.index) == ["risk ratio", "risk difference", "odds ratio"]
    assert_close(found.table.loc[["risk ratio", "odds ratio"], LIMITS], R["ratios"])
    assert_close(found.table.loc["risk difference", ["lower", "upper"]], R["difference"])
    assert_close([found.test.statistic, found.test.p], R["pearson"])
    assert found.strata is None and found.homogeneity is None


def test_strata_against_r():
    with pytest.warns(ek.EpikitWarning, match="all or none are exposed: stratum 8"):
        found = fit(CELLS, strata="stratum", level=0.9)
    assert_close(found.table, R["pooled"])
    assert_close(found.table.loc["odds ratio", LIMITS], R["odds"])
    assert_close([found.test.statistic, found.test.p], R["cmh"])
    assert_close([found.homogeneity.statistic, found.homogeneity.p], R["breslow_day"])
    assert_close(found.crude, fit(CELLS, level=0.9).table)
    assert found.strata.loc[5].tolist() == pytest.approx([4, 8, 0, 15, np.inf, 1 / 3, np.inf])


def test_records_in_any_order_and_in_words():
    people = shuffled(repeated(COMPARABLE, "n"))
    people = people.assign(ill=people.ill.map({1: "sick", 0: "well"}), exposed=2 - people.exposed)
    found = fit(people, count=None, strata="stratum", outcome_value="sick", exposure_value=1)
    assert_close(found.table, fit(strata="stratum").table)
    assert found.n == len(people)


def test_the_summary_shows_the_counts():
    found = fit(table(31, 69, 12, 88))
    assert found.counts.to_numpy().tolist() == [[31, 69, 100, 0.31], [12, 88, 100, 0.12]]
    assert "69" in repr(found) and "<td>69</td>" in found._repr_html_()


def test_nothing_is_added_to_an_empty_cell():
    with pytest.warns(ek.EpikitWarning, match="risk ratio and the odds ratio without limits"):
        found = fit(table(6, 14, 0, 20))
    assert found.estimate.tolist() == [np.inf, 0.3, np.inf]


def test_matched_pairs_give_the_ratio_of_discordant_pairs():
    ill = [1, 0] * 12 + [0, 1] * 5 + [1, 1] * 4
    pairs = pd.DataFrame({"pair": np.arange(42) // 2, "exposed": [1, 0] * 21, "ill": ill})
    with pytest.warns(ek.EpikitWarning, match="homogeneity is unreliable"):
        found = fit(pairs, count=None, strata="pair")
    assert_close([found.estimate["odds ratio"], found.test.statistic], [12 / 5, 7**2 / 17])


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (table(5, 5, 0, 0), {}, "alike in column 'exposed'"),
        (table(0, 5, 0, 5), {}, "alike in column 'ill'"),
        (table(5, 5, 5, 5), {"strata": "exposed"}, "No stratum has both"),
        (table(5, 5, 5, 5), {"exposure": "ill"}, "both the outcome and the exposure"),
        (table(5, 5, 5, 5).assign(ill=[1, 2, 1, 2]), {}, "outcome_value="),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ek.DataError, match=message):
        fit(data, **options)
