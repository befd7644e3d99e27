import epikit as ek
from tests.robustness.case import Case
from tests.support import clinic_patients

PATIENTS = clinic_patients().assign(old=lambda d: 1 * (d.age > 60))

CASES = [
    Case(ek.rates.two_by_two, PATIENTS, outcome="died", exposure="old", strata="grade"),
]
