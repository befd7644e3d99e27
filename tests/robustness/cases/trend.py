import epikit as ek
from tests.robustness.case import Case

TRIAL = ek.datasets.load("trend_order_violation")
STRATA = ek.datasets.load("trend_glasgow_by_severity")
COLUMNS = {"dose": "dose", "outcome": "outcome", "count": "count"}

CASES = [
    Case(ek.trials.trend_table, TRIAL, **COLUMNS),
    Case(ek.trials.trend_test, STRATA, **COLUMNS, strata="severity", scores=[0, 1, 6, 9, 10]),
    Case(ek.trials.trend_test, TRIAL, **COLUMNS, method="tarone", replicates=20),
    Case(ek.trials.trend_association, TRIAL, **COLUMNS),
    Case(ek.trials.monotone_test, TRIAL, **COLUMNS),
    Case(ek.trials.monotone_test, TRIAL, **COLUMNS, method="shirley"),
    Case(ek.trials.trend_slope, TRIAL, **COLUMNS, dose_scores=[0, 1, 4]),
    Case(ek.trials.trend_contrasts, TRIAL, **COLUMNS),
    Case(ek.trials.ordinal_sample_size, [2, 3, 5], 1.5, allocation=2, power=0.8, alpha=0.05),
    Case(ek.trials.trend_sample_size, 0.2, 0.1, 250),
    Case(ek.trials.trend_power, [[5, 5], [4, 6]], 30, replicates=20),
]
