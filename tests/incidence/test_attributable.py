from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epikit as ek
from epikit.core.optimise import jacobian
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("attributable")
PEOPLE = frame(R["data"])
FORMULA = "smoke + bmi * male"
DISEASE = {
    "time": "ill_time",
    "event": "ill",
    "competing": "died",
    "competing_time": "death_time",
    "breaks": [3, 7, 12],
    "strata": "born",
}
CHANGE = {"smoke": {"current": "former"}, "bmi": lambda d: d.bmi.clip(upper=28)}


def fit(data=PEOPLE, formula=FORMULA, **options):
    return ek.incidence.cohort_hazards(data, formula, **DISEASE | options)


HAZARDS = fit()


def fraction(data=PEOPLE, hazards=HAZARDS, **options):
    options = {"change": CHANGE, "horizon": 10} | options
    return ek.incidence.attributable_fraction(data, hazards, **options)


def test_hazards_agree_with_glm_on_split_follow_up():
    assert_close(np.concatenate([model.coef for model in HAZARDS.models.values()]), R["coef"])
    assert_close(HAZARDS.event.cov, R["cov"], rtol=1e-5)


def test_fractions_agree_with_r():
    found = fraction(variance="fixed")
    assert_close([found.estimate, found.se], R["disease"], rtol=1e-5)
    assert_close(found.risks.iloc[2][["estimate", "se"]], R["risk_difference"], rtol=1e-5)
    gap = fraction(by="male", variance="fixed").differences()
    assert_close([gap.estimate, gap.se], R["women_minus_men"], rtol=1e-5)
    death = fit(time="death_time", event="died", competing=None, competing_time=None)
    periods = fraction(hazards=death, horizon=[10, 5], cumulative=False, variance="fixed")
    assert_close(periods.table.iloc[1][["estimate", "se"]], R["death_by_period"], rtol=1e-5)


def test_analytic_gradients_agree_with_numerical_ones():
    people = PEOPLE[:40]
    options = {"horizon": [2, 9], "cumulative": False, "by": "male", "share": 0.7}
    x = [HAZARDS.event.coding.matrix(t) for t in (people, people.assign(smoke="never"))]
    strata, men = (people.born == 1950).to_numpy(dtype=int), people.male.to_numpy()

    def fractions(coef):
        models = {
            name: replace(model, coef=pd.Series(part))
            for (name, model), part in zip(HAZARDS.models.items(), np.split(coef, 2), strict=True)
        }
        moved = replace(HAZARDS, models=models)
        risks = [[moved.risk(moved.log_hazards(m, strata), t)[0] for t in (0, 2, 9)] for m in x]
        sums = np.array([np.diff(risks, axis=1)[..., men == sex].sum(axis=2) for sex in (0, 1)])
        return 0.7 * (1 - sums[:, 1] / sums[:, 0]).ravel()

    coef = np.concatenate([model.coef for model in HAZARDS.models.values()])
    slopes = np.split(jacobian(fractions, coef, step=1e-6), 2, axis=1)
    models = zip(slopes, HAZARDS.models.values(), strict=True)
    found = fraction(people, change={"smoke": "never"}, variance="fixed", **options)
    assert_close(found.estimate, fractions(coef))
    assert_close(found.cov, sum(g @ model.cov.to_numpy() @ g.T for g, model in models), rtol=1e-5)


def test_total_variance_adds_that_of_resampling_the_people():
    risks = np.array([HAZARDS.predict(t, 10) for t in (PEOPLE, PEOPLE.assign(smoke="never"))])
    draws = np.random.default_rng(0).multinomial(500, np.full(500, 1 / 500), 4000) @ risks.T
    total, fixed = (fraction(change={"smoke": "never"}, variance=v) for v in ("total", "fixed"))
    assert_close(total.se**2 - fixed.se**2, np.var(draws[:, 1] / draws[:, 0]), rtol=0.08)


def test_a_short_horizon_gives_levins_and_miettinens_fractions():
    hazards = fit(formula="smoke", strata=None)
    ratios = np.r_[1, hazards.ratios.loc["ill", "estimate"]]
    ratios, shares = ratios / ratios[2], PEOPLE.smoke.value_counts(normalize=True).sort_index()
    found = fraction(hazards=hazards, change={"smoke": "never"}, horizon=1e-7).estimate
    assert_close(ek.incidence.levin_fraction(shares, ratios), found, rtol=1e-6)
    cases = shares * ratios / (shares @ ratios)
    assert_close(ek.incidence.miettinen_fraction(cases, ratios), found, rtol=1e-6)


def test_order_counts_and_units_change_nothing():
    counted = PEOPLE.assign(n=np.arange(500) % 3)
    long = shuffled(repeated(counted, "n"))
    expected = fraction(long, fit(long), by="male").table
    assert_close(fraction(counted, fit(counted, count="n"), by="male", count="n").table, expected)
    days = PEOPLE.assign(ill_time=PEOPLE.ill_time * 365, death_time=PEOPLE.death_time * 365)
    hazards = fit(days, "smoke + I(1e6 + 1000 * bmi) * male", breaks=[0, 1095, 2555, 4380])
    found, plain = fraction(days, hazards, horizon=3650), fraction()
    assert_close([found.estimate, found.se], [plain.estimate, plain.se], rtol=1e-5)


def test_other_ways_to_say_the_same():
    def in_place(people):
        people.loc[people.smoke == "current", "smoke"] = "former"
        people["bmi"] = people.bmi.clip(upper=28)

    expected = fraction().table
    assert_close(fraction(change=in_place).table, expected)
    typed = PEOPLE.astype({"smoke": "category", "born": float})
    assert_close(fraction(typed[["smoke", "bmi", "male", "born"]]).table, expected)
    status = PEOPLE.assign(status=np.where(PEOPLE.ill, 1, 2 * PEOPLE.died))
    shared = {"event": "status", "event_value": 1, "competing": "status", "competing_value": 2}
    hazards = fit(status, "C(smoke, contr.treatment('never')) + bmi * male", **shared)
    assert_close(fraction(hazards=hazards).table, expected)
    assert "current" in hazards.table.index[0][1]


def test_two_stratum_columns_carry_over_to_another_table():
    hazards = fit(formula="smoke + bmi", strata=["born", "male"], breaks=[np.inf])
    men = PEOPLE[PEOPLE.male == 1].astype({"born": float})
    expected = fraction(hazards=hazards, by="male").estimate[1]
    assert_close(fraction(men, hazards).estimate, expected)


def test_incomplete_people_are_dropped_and_counted():
    gappy = PEOPLE.assign(bmi=PEOPLE.bmi.mask(PEOPLE.index < 4))
    found = fraction(gappy, fit(gappy))
    assert (found.n, found.n_dropped) == (496, 4)
    assert_close(found.table, fraction(PEOPLE[4:], fit(PEOPLE[4:])).table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breaks": [0.25, 12]}, "baseline cells have no events of 'ill'"),
        ({"breaks": [5, 20, 30]}, "Nobody is followed beyond"),
        ({"breaks": [7, 3]}, "must rise"),
        ({"formula": "bmi + born"}, "collinear"),
        ({"data": PEOPLE.assign(death_time=1.0)}, "comes after the competing event"),
        ({"competing": "ill"}, "share a column"),
    ],
)
def test_bad_fits(options, message):
    with pytest.raises(ek.DataError, match=message):
        fit(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 13}, "beyond the follow-up"),
        ({"change": {"smoke": "pipe"}}, "level that the model never saw"),
        ({"change": {"smoke": {"pipe": "never"}}}, "not a level of 'smoke'"),
        ({"change": {"male": 2}}, "level that the model never saw"),
        ({"change": {"smoking": "never"}}, "not in the formula"),
        ({"change": lambda d: d[d.male == 1]}, "same people"),
        ({"change": lambda d: d.assign(born=1950)}, "between strata"),
        ({"data": PEOPLE.assign(born=1970)}, "never saw this stratum"),
    ],
)
def test_bad_fractions(options, message):
    with pytest.raises(ek.DataError, match=message):
        fraction(**options)


def test_reservations():
    with pytest.warns(ek.EpikitWarning, match="beyond the longest follow-up"):
        fraction(hazards=fit(breaks=[5, 20]), horizon=18)
    with pytest.warns(ek.EpikitWarning, match="extrapolated"):
        fraction(change={"bmi": 5})
    with pytest.warns(ek.EpikitWarning, match="alters nobody"):
        assert fraction(change=lambda d: d).estimate == 0
    with pytest.warns(ek.EpikitWarning, match="No finite estimate"):
        immune = PEOPLE.assign(spared=(PEOPLE.ill == 0) & (PEOPLE.male == 1))
        hazards = fit(immune, "smoke + bmi + spared")
    with pytest.raises(ek.DataError, match="No finite hazard ratio"):
        fraction(immune, hazards)


def test_survivors_need_no_time_of_death():
    blank = fit(PEOPLE.assign(death_time=PEOPLE.death_time.where(PEOPLE.died == 1)))
    assert blank.n == len(PEOPLE)
    assert_close(np.concatenate([model.coef for model in blank.models.values()]), R["coef"])
    with pytest.raises(ek.DataError, match="no time for a competing event"):
        fit(PEOPLE.assign(death_time=PEOPLE.death_time.where(PEOPLE.died == 0)))


def test_times_given_only_for_cases_are_noticed():
    cases_only = PEOPLE.assign(ill_time=PEOPLE.ill_time.where(PEOPLE.ill == 1))
    with pytest.warns(ek.EpikitWarning, match="Every complete row has the event"):
        fit(cases_only, competing=None, competing_time=None, breaks=[3, np.inf])
