import epikit as ek
from tests.robustness.case import Case

MGUS = ek.datasets.load("mgus_progression_by_age")[:60].assign(died=lambda d: d.status == 2)
BREAST = ek.datasets.load("breast_cosmesis")[::2].reset_index(drop=True)
ENDS = {"left": "left", "right": "right"}

CASES = [
    Case(ek.survival.parametric, MGUS, "sex", time="months", event="died"),
    Case(ek.survival.parametric, BREAST, "chemotherapy", **ENDS, family="log-normal"),
    Case(ek.survival.piecewise_exponential, BREAST, "chemotherapy", **ENDS, breaks=[15, 30]),
    Case(ek.survival.turnbull, BREAST, **ENDS, by="chemotherapy", replicates=3),
    Case(ek.survival.interval_cox, BREAST, "chemotherapy", **ENDS),
    Case(ek.survival.interval_logrank, BREAST, **ENDS, by="chemotherapy"),
    Case(ek.survival.logspline, BREAST, **ENDS, knots=3),
    Case(ek.survival.impute_event_times, BREAST.dropna().reset_index(), **ENDS, position=0.5),
]
