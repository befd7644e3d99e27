import epikit as ek
from tests.robustness.case import Case

VISITS = ek.datasets.load("albuminuria_visits").replace({"month": {21: 24}})
COLUMNS = {"outcome": "log_aer", "time": "month", "cluster": "patient"}
ARMS = {"treatment": "arm", "treatment_value": "active"}
SERIAL = ek.longitudinal.visit_correlation(3, fading=0.5)

CASES = [
    Case(ek.longitudinal.summary_measures, VISITS, **COLUMNS, summary="slope", start=0),
    Case(
        ek.longitudinal.summary_measures,
        VISITS,
        **COLUMNS,
        summary="max",
        baseline="log_aer_baseline",
    ),
    Case(ek.longitudinal.compare_summaries, VISITS, **COLUMNS, **ARMS, summary="rto"),
    Case(ek.longitudinal.compare_summaries, VISITS, **COLUMNS, **ARMS, delta=1, variance="robust"),
    Case(ek.longitudinal.visit_differences, VISITS, **COLUMNS, **ARMS),
    Case(ek.longitudinal.profile_tests, VISITS, **COLUMNS, treatment="arm"),
    Case(ek.longitudinal.summary_weights, [0, 1, 3], "auc"),
    Case(ek.longitudinal.visit_correlation, 3, lasting=0.5, fading=0.5),
    Case(ek.longitudinal.summary_power, [0, 0.2, 0.4], SERIAL, per_arm=30, times=[0, 1, 3]),
    Case(ek.longitudinal.baseline_variances, SERIAL),
    Case(ek.longitudinal.equal_weight_efficiency, [1, 0.1], 0.5),
    Case(ek.longitudinal.crossover_weights, ["ABB", "BAA"], SERIAL),
]
