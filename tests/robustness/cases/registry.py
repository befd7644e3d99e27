import pandas as pd

import epikit as ek
from tests.robustness.case import Case

TABLE = pd.DataFrame({"age": [0, 40, 70], "cases": [20, 300, 500], "fatal": [2, 90, 300]})
TABLE = TABLE.assign(other=[300, 2000, 6000], years=[4e5, 3e5, 1e5])
COUNTS = {"age": "age", "cases": "cases", "disease_deaths": "fatal", "other_deaths": "other"}
PEOPLE = ek.datasets.load("olmsted_diabetes")[:400]
FOLLOW_UP = {
    "time": "diabetes_years",
    "event": "diabetes",
    "competing": "death",
    "competing_time": "death_years",
    "breaks": [5, 20],
    "strata": "male",
}
HAZARDS = Case(ek.incidence.cohort_hazards, PEOPLE, "bmi + hypertension", **FOLLOW_UP)
EXPOSURES = PEOPLE[["bmi", "hypertension", "male"]]

CASES = [
    Case(
        ek.incidence.registry_risk,
        TABLE,
        **COUNTS,
        person_time="years",
        from_age=[0, 50],
        to_age=80,
        step=5,
    ),
    Case(ek.incidence.cohort_hazards, PEOPLE, "bmi + hypertension", **FOLLOW_UP),
    Case(
        ek.incidence.attributable_fraction,
        EXPOSURES,
        HAZARDS,
        change={"hypertension": 0},
        horizon=[5, 10],
        share=0.5,
    ),
    Case(ek.incidence.levin_fraction, [0.2, 0.1], [2.0, 3.0]),
    Case(ek.incidence.miettinen_fraction, [0.2, 0.1], [2.0, 3.0]),
]
