import epikit as ek
from tests.robustness.case import Case

MEN = ek.datasets.load("byar_prostate").dropna()[:90].reset_index(drop=True)
MEN["grade"] = (MEN.sz > 6) * 1 + (MEN.sz > 15)
TIMES = {"time": "months", "event": "died"}
EXTENDED = {"method": "continuation-ratio", "unequal": True, "penalty": 2}

CASES = [
    Case(ek.regression.ordinal, MEN, "grade ~ hg"),
    Case(ek.regression.ordinal, MEN, "grade ~ hg", **EXTENDED),
    Case(ek.regression.continuation_records, MEN[["grade", "hg"]], "grade"),
    Case(ek.prognosis.concordance, MEN, "sz", **TIMES),
    Case(ek.prognosis.concordance, MEN, "hg", outcome="grade"),
]
