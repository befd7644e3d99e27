import epikit as ek
from tests.robustness.case import Case
from tests.support import clinic_patients

DATA = clinic_patients()[:60]
GAPS = DATA.assign(sbp=DATA.sbp.mask(DATA.index % 7 == 3), sex=DATA.sex.mask(DATA.index % 9 == 4))
FITS = [
    ek.regression.glm(table, "died ~ sbp + sex", family="binomial")
    for table in ek.missing.impute(GAPS, m=3, iterations=2).datasets
]

CASES = [
    Case(ek.missing.impute, GAPS, columns=["age", "sbp", "sex"], m=2, iterations=2),
    Case(ek.missing.pool, FITS, complete_df=30),
]
