import epikit as ek
from tests.robustness.case import Case

TRIAL = ek.datasets.load("toenail_trial_centres").eval("drug = arm == 'drug'")
COLUMNS = {"events": "successes", "trials": "total", "treatment": "drug", "strata": "centre"}
DIFFERENCE = {"measure": "risk-difference", **COLUMNS}

CASES = [
    Case(ek.trials.centre_table, TRIAL, **COLUMNS),
    Case(ek.trials.pool_centres, TRIAL, **COLUMNS, add=0.5),
    Case(ek.trials.pool_centres, TRIAL, **COLUMNS, method="conditional", interval="exact"),
    Case(ek.trials.pool_centres, TRIAL, **COLUMNS, method="random-interaction", nodes=5),
    Case(ek.trials.pool_centres, TRIAL, **COLUMNS, method="mass-points", points=2),
    Case(ek.trials.pool_centres, TRIAL, **DIFFERENCE, method="fixed"),
    Case(ek.trials.pool_centres, TRIAL, **DIFFERENCE, method="random-centres"),
    Case(ek.trials.pool_centres, TRIAL, **DIFFERENCE, method="dersimonian-laird"),
    Case(ek.trials.centre_interaction, TRIAL, **COLUMNS, method="tarone"),
    Case(ek.trials.centre_regression, TRIAL, "centre", **COLUMNS),
    Case(ek.trials.centre_influence, TRIAL, **COLUMNS),
]
