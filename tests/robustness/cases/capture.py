import epikit as ek
from tests.robustness.case import Case

CASES_SEEN = ek.datasets.load("spina_bifida_lists")
LISTS = {"lists": list(CASES_SEEN)[:3], "count": "count"}

CASES = [
    Case(ek.capture.histories, CASES_SEEN, **LISTS),
    Case(ek.capture.pairs, CASES_SEEN, **LISTS, level=0.9),
    Case(ek.capture.loglinear, CASES_SEEN, "12/23", **LISTS, top_order=2.0),
    Case(ek.capture.compare_models, CASES_SEEN, "basic", **LISTS),
    Case(ek.capture.sensitivity, CASES_SEEN, **LISTS, top_order=[1.0, 2.0]),
    Case(ek.capture.sample_coverage, CASES_SEEN, **LISTS, replicates=20, seed=1),
    Case(ek.capture.jackknife, CASES_SEEN, **LISTS, replicates=20),
    Case(ek.capture.lee_chao, CASES_SEEN, **LISTS, replicates=20),
    Case(ek.capture.log_interval, 500.0, 40.0, 271),
]
