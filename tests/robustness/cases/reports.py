import epikit as ek
from tests.robustness.case import Case
from tests.support import clinic_patients

PATIENTS = clinic_patients()[["age", "sex", "grade", "died"]][:80]
FIT = Case(ek.regression.glm, PATIENTS, "died ~ age + sex", family="binomial")

CASES = [
    Case(ek.report.table_one, PATIENTS, ["age", "sex", "grade"], by="died"),
    Case(ek.report.model_table, FIT),
]
