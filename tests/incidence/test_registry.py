import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import epikit as ek
from epikit.errors import collect_warnings
from epikit.incidence.age_labels import first_ages, parse_label
from tests.support import assert_close, shuffled

TABLE = pd.DataFrame(
    {
        "age": [0, 1, 5, 30, 55, 80],
        "cases": [2, 3, 40, 300, 900, 500],
        "fatal": [0, 1, 5, 60, 350, 400],
        "other": [60, 10, 150, 700, 3000, 4500],
        "years": [1e4, 4e4, 2.5e5, 2.4e5, 1.5e5, 3e4],
    }
)
LABELS = ["<1", "1-4", "5-29", "30-54", "55-79", "80+"]
COUNTS = {
    "age": "age",
    "cases": "cases",
    "disease_deaths": "fatal",
    "other_deaths": "other",
    "person_time": "years",
}
SPANS = {"from_age": [0, 42.3, 95], "to_age": [61.7, np.inf]}


def risk(data=TABLE, **options):
    return ek.incidence.registry_risk(data, **COUNTS | options)


@pytest.mark.parametrize("method", ["constant", "maj", "pmaj"])
def test_constant_rates_give_the_closed_form(method):
    flat = TABLE.assign(cases=2, fatal=1, other=19, years=1000)
    found = risk(flat, method=method, from_age=[0, 50], to_age=[60, np.inf]).triangle()
    well = np.exp(-0.95) * (1 - 2 * (1 - np.exp(-0.05)))
    assert_close(found.loc[0, np.inf], 0.1)
    assert_close(found.loc[50, 60], 0.1 * (np.exp(-1) - np.exp(-1.2)) / well)
    assert_close(risk(flat, method=method, risk_of="death", cases=None, from_age=50).estimate, 0.05)


def test_maj_agrees_with_the_illness_death_equations_and_with_fine_steps():
    joins = [0.5, 3, 17.5, 42.5, 67.5, 92.5]
    rates = TABLE[["cases", "fatal", "other"]].to_numpy().T / TABLE.years.to_numpy()

    def flows(age, state):
        case, fatal, other = (np.interp(age, joins, rate) for rate in rates)
        alive, well, _ = state
        return [-(fatal + other) * alive, -case * alive - other * well, case * alive]

    ages = [42.3, 61.7, 95, 400]
    _, well, ill = integrate.solve_ivp(
        flows, (0, 400), [1, 1, 0], t_eval=ages, rtol=1e-11, atol=1e-14
    ).y
    expected = [ill[1], ill[3], *((ill[[1, 3]] - ill[0]) / well[0]), (ill[3] - ill[2]) / well[2]]
    exact = risk(method="maj", **SPANS)
    assert_close(exact.estimate, expected)
    assert_close(risk(step=0.01, interval="delta", **SPANS).estimate, expected, rtol=1e-6)
    assert_close(exact.rates([30]).cases, np.interp(30, joins, rates[0]))


def test_a_step_that_does_not_fit_is_shortened():
    two = TABLE[4:].assign(age=[0, 10])
    low, high = two.cases / two.years
    found = risk(two, step=4).rates([4, 6, 9, 12, 16]).cases
    assert_close(found, low + (high - low) * np.array([0, 1 / 6, 1 / 2, 5 / 6, 1]))


@pytest.mark.parametrize("cases", [0, 1, 7])
def test_gamma_limits_of_one_rare_count_are_the_exact_poisson_ones(cases):
    rare = TABLE.assign(cases=[cases, *TABLE.cases[1:]], other=[0, *TABLE.other[1:]])
    found, exact = risk(rare, to_age=1, method="constant"), ek.rates.rate(cases, 1e4)
    assert_close([found.lower, found.upper], [exact.lower, exact.upper], rtol=1e-6)


def test_other_layouts_of_the_same_counts():
    expected = risk(**SPANS).table
    assert_close(risk(shuffled(TABLE.assign(age=LABELS)), **SPANS).table, expected)
    totals = TABLE.assign(other=TABLE.other + TABLE.fatal)
    assert_close(risk(totals, other_deaths=None, all_deaths="other", **SPANS).table, expected)
    half = (TABLE / 2).assign(age=TABLE.age)
    assert_close(risk(pd.concat([half, half]), **SPANS).table, expected)
    wider = TABLE.assign(other=3 * TABLE.other, nation=3 * TABLE.years)
    found = risk(wider, person_time=["years", "years", "nation"], **SPANS)
    assert_close(found.estimate, expected.estimate)
    groups = pd.concat([TABLE.assign(sex="f"), TABLE[:5].assign(sex="m")])
    assert_close(risk(groups, by="sex", **SPANS).table.iloc[:5, 1:], expected)


def test_disease_free_person_years_give_the_competing_risks_formula():
    one = pd.DataFrame({"age": ["0+"], "cases": [300], "other": [700], "years": [5e4]})
    found = risk(one, disease_deaths="cases", from_age=20, interval="delta")
    assert_close([found.estimate, found.se], [0.3, np.sqrt(0.3 * 0.7 / 1000)], rtol=2e-3)
    assert found.reading().endswith("or 1 in 3.3.")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"age": ["<1", "1-4", "10-29", *LABELS[3:]]}, "gap between"),
        ({"age": ["<1", "1-5", *LABELS[2:]]}, "overlap"),
        ({"age": ["<1", "1+", *LABELS[2:]]}, "overlap"),
        ({"age": [0, 1, 5, 5, 55, 80]}, "repeated or lost"),
        ({"age": [*LABELS[:5], "Total"]}, "Cannot read the age group 'Total'"),
        ({"age": TABLE.age + 1}, "must start at 0"),
        ({"years": [0, *TABLE.years[1:]]}, "zero person-years"),
        ({"cases": [np.nan, *TABLE.cases[1:]]}, "Every age group is needed"),
        ({"fatal": 0, "other": [*TABLE.other[:5], 0]}, "nobody dies in the open age group"),
        ({"cases": 5 * TABLE.cases}, "more first cases than there are people"),
    ],
)
def test_bad_tables(changes, message):
    with pytest.raises(ek.DataError, match=message):
        risk(TABLE.assign(**changes))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TABLE.assign(fatal=2 * TABLE.cases), "by age 1 .* more deaths from the disease"),
        (TABLE.assign(fatal=[*TABLE.fatal[:5], 9000]), "more deaths from the disease"),
        (TABLE.assign(age=[*LABELS[:5], "80-99"]), "taken as open"),
        (TABLE.assign(age=[0, 10, 20, 40, 50, 60]), "Is a row lost"),
        (TABLE.assign(other=[*TABLE.other[:5], 1e5]), "in thousands"),
    ],
)
def test_reservations(data, message):
    with pytest.warns(ek.EpikitWarning, match=message):
        risk(data)


def test_one_death_in_the_open_group_still_has_limits():
    sparse = TABLE.assign(cases=[0, 0, 1, 2, 1, 0], fatal=0, other=[1, 0, 2, 7, 30, 1])
    found = risk(sparse.assign(years=[100, 400, 2500, 2400, 1500, 5]), method="constant")
    assert 0 < found.lower < found.estimate < found.upper <= 1


@pytest.mark.parametrize(
    ("labels", "span"),
    [
        (["5-9", "05–09 years", "5 to 9", "Aged 5 - 9", "5-<10", "5_9"], (5, 10)),
        ([pd.Interval(5, 10, closed="left"), "５－９"], (5, 10)),
        (["<1", "Under 1 year", "< 1", "≤0"], (0, 1)),
        (["85+", "85 + years", "85 and over", "≥85", ">84", "[85.0, inf)"], (85, np.inf)),
        ([5, 5.0, "05", "5 years"], (5, np.nan)),
    ],
)
def test_spellings_of_age_groups(labels, span):
    assert_close([parse_label(label) for label in labels], [span] * len(labels))


PIECES = ["0", "1", "4", "5", "85", "999", "-", "–", "+", "<", ">", "=", "≥", " ", ".", ",", "["]
PIECES += [")", "inf", "to", "years", "under", "and over", "٣", "²", "\n", "\0", "e9"]
LABEL = st.one_of(
    st.lists(st.sampled_from(PIECES), max_size=5).map("".join),
    st.sampled_from(["0", "<1", "0-4", "1-4", "5-9", "5+", "10+"]),
    st.text(max_size=12),
    st.floats(),
    st.integers(-5, 200),
    st.none(),
    st.dates(),
    st.binary(max_size=4),
)


@settings(max_examples=400, derandomize=True)
@given(st.lists(LABEL, max_size=4))
def test_any_labels_give_ages_or_a_data_error(labels):
    for label in labels:
        try:
            first, end = parse_label(label)
        except ek.DataError:
            continue
        assert 0 <= first <= 150 and not end <= first
    for group in (labels, ["0", *labels]):
        try:
            with collect_warnings():
                starts = first_ages(group)
        except ek.DataError:
            continue
        assert starts.min() == 0 and len(set(starts)) == len(group)


def test_codes_for_age_groups_are_noticed():
    with pytest.warns(ek.EpikitWarning, match="codes for age groups"):
        risk(TABLE.assign(age=range(6)))
