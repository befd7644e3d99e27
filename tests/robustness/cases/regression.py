import epikit as ek
from tests.robustness.case import Case
from tests.support import clinic_patients

PATIENTS = clinic_patients()[:120].assign(visits=lambda data: data.pain**3)

CASES = [
    Case(ek.regression.conditional_logistic, PATIENTS, "died ~ age + sex", strata="clinic"),
    Case(ek.regression.glm, PATIENTS, "visits ~ age + sex", family="negative-binomial"),
    Case(ek.regression.glm, PATIENTS, "died ~ age + sex", family="binomial", penalty="firth"),
]
