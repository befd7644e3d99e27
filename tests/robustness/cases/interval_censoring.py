import epikit as ek
from tests.robustness.case import Case

MGUS = ek.datasets.load("mgus_progression_by_age")[:60].assign(died=lambda d: d.status == 2)

CASES = [
    Case(ek.survival.parametric, MGUS, "sex", time="months", event="died"),
]
