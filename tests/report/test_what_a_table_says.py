"""A model table's headings and notes say what its numbers are."""

import numpy as np
import pandas as pd
import pytest

import epikit as ek

GROUPS = pd.DataFrame({"class": [0, 1, 2], "ill": [3, 9, 20], "people": 40})
PEOPLE = pd.DataFrame({"x": np.repeat([0, 1], 20), "ill": np.arange(40) % 3 == 0, "years": 2.0})


def test_grouped_rows_are_not_called_people_and_a_keyword_may_name_a_column():
    fit = ek.regression.glm(GROUPS, "ill ~ class", family="binomial", trials="people")
    assert "n = 3 records, of 120 people" in ek.report.model_table(fit).notes[0]


def test_a_modified_poisson_model_gives_risk_ratios():
    def heading(**options):
        fit = ek.regression.glm(PEOPLE, "ill ~ x", family="poisson", variance="robust", **options)
        return ek.report.model_table(fit).table.columns[1]

    assert (heading(), heading(offset="years")) == ("Risk ratio (95% CI)", "Rate ratio (95% CI)")


def test_a_firth_fit_gets_its_profile_limits():
    data = PEOPLE.assign(ill=PEOPLE["ill"] & (PEOPLE["x"] == 1))
    fit = ek.regression.glm(data, "ill ~ x", family="binomial", penalty="firth")
    table, profile = ek.report.model_table(fit), fit.profile("x").table.loc["x"]
    assert np.allclose(
        table.estimates.loc[0, ["lower", "p"]].tolist(), [np.exp(profile.lower), profile.p]
    )
    assert "profile likelihood" in table.notes[0]


def test_two_columns_of_clusters_are_not_taken_for_two_levels():
    data = PEOPLE.assign(school=np.arange(40) % 4, y=np.sin(np.arange(40)) + np.arange(40) % 4)
    with pytest.warns(ek.EpikitWarning, match="nested ones are not available"):
        ek.longitudinal.linear_mixed(data, "y ~ 1", cluster=["school", "x"])
