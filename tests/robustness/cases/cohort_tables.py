import pandas as pd

import epikit as ek
from tests.robustness.case import Case
from tests.support import clinic_patients

PATIENTS = clinic_patients().assign(old=lambda d: 1 * (d.age > 60))
COHORT = PATIENTS[:60].assign(
    born=lambda d: 1990 - d.age, start=1990.0, stop=lambda d: 1990 + d.years
)
DATES = {"birth": "born", "entry": "start", "exit": "stop", "event": "died"}
CELLS = pd.DataFrame({"band": [40, 50, 60], "deaths": [4, 9, 7], "years": [900.5, 700.0, 310.2]})
NATION = pd.DataFrame({"band": [40, 50, 60], "deaths_a_year": [0.002, 0.005, 0.012]})
COUNTS = {"events": "deaths", "person_time": "years"}

CASES = [
    Case(ek.rates.two_by_two, PATIENTS, outcome="died", exposure="old", strata="grade"),
    Case(ek.rates.lexis, COHORT, **DATES, age=[30, 50, 70, 100], period=[1990, 1992, 2000]),
    Case(ek.rates.smr_table, CELLS, NATION, **COUNTS, rate="deaths_a_year", strata="band"),
    Case(ek.rates.standardise, CELLS, **COUNTS, strata="band", standard="who", to_age=70),
]
NOT_ESTIMATORS = [ek.rates.standard_population]
