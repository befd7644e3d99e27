import epikit as ek
from tests.robustness.case import Case

GRIEF = ek.datasets.load("grief_ratings")
COUNTS = {"events": "n_positive", "trials": "n_raters", "count": "items"}
DIAGNOSES = ek.datasets.load("psychiatric_diagnoses")
LONG = DIAGNOSES.melt("patient", ["rating_1", "rating_4"])
SCANS = ek.datasets.load("liver_scan")
SCAN = {"outcome": "pathology_abnormal", "count": "count"}
MS = ek.datasets.load("ms_diagnoses")
NEUROLOGISTS = ["new_orleans_neurologist", "winnipeg_neurologist"]
TABLE = [[231, 27], [32, 54]]

CASES = [
    Case(ek.agreement.intraclass_kappa, GRIEF, **COUNTS),
    Case(ek.agreement.intraclass_kappa, DIAGNOSES, ["rating_1", "rating_3", "rating_5"]),
    Case(ek.agreement.intraclass_kappa, LONG, "value", cluster="patient"),
    Case(ek.agreement.cohen_kappa, TABLE, loss=[[0, 1], [2, 0]]),
    Case(ek.agreement.cohen_kappa, MS, NEUROLOGISTS, count="count", by="patients"),
    Case(ek.agreement.cohen_kappa, LONG, "value", cluster="patient", rater="variable"),
    Case(ek.agreement.validity_kappa, TABLE, r=0.8),
    Case(ek.agreement.validity_kappa, SCANS, **SCAN, test="scan_abnormal"),
    Case(ek.agreement.best_cut, SCANS, **SCAN, score="scan_abnormal", r=0.3),
    Case(ek.agreement.attenuated_kappa, [0.6, 0.7], 0.2, 0.3, correlation=0.9),
    Case(ek.agreement.consensus, GRIEF, **COUNTS, panel=2),
    Case(ek.agreement.fit_rating_model, GRIEF, **COUNTS),
    Case(ek.agreement.rating_model, [0.9, 0.1], [0.5, 0.5]),
    Case(ek.agreement.sensitivity_model, 0.1, 0.9, 0.9),
    Case(ek.agreement.know_guess_model, 0.1, 0.6, 0.4),
]
NOT_ESTIMATORS = [ek.agreement.advice, ek.agreement.pool]
