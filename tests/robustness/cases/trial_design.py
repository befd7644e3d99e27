import epikit as ek
from tests.robustness.case import Case

IBS = ek.datasets.load("dose_ibs_trial")[:40]
CGD = ek.datasets.load("monitoring_cgd_trial")
PRIORS = ek.trials.monitoring_priors(0.2, 0.3)
REPLAY = {"time": "days", "event": "infection", "treatment": "arm", "randomised": "randomised"}

CASES = [
    Case(ek.trials.means_sample_size, 2, sd=10, power=0.3, dropout=0.1),
    Case(ek.trials.means_power, 20, 3, sd=10),
    Case(ek.trials.proportions_sample_size, [0.3, 0.2], power=0.3, dropout=0.1),
    Case(ek.trials.proportions_power, 50, [0.3, 0.2]),
    Case(ek.trials.dose_response, IBS, outcome="response", dose="dose", degree=2),
    Case(ek.trials.dose_design, [0, 2, 4], [1, 2, 1], degree=2, dose_range=(0, 4), response_at=3),
    Case(ek.trials.optimal_dose_design, 2, allowed=[0, 0.2, 0.7, 1]),
    Case(ek.trials.optimal_dose_design, 2, goal=[0, 1, 0], allowed=[0, 0.2, 0.7, 1]),
    Case(
        ek.trials.dose_sample_size,
        [0, 1],
        [1, 2],
        slope=1,
        sd=2,
        alpha=0.05,
        power=0.8,
        dropout=0.1,
    ),
    Case(ek.trials.dose_trend_power, [0, 1, 2], [9, 9, 9], [0, 1, 1], sd=2, alpha=0.05),
    Case(ek.trials.monitoring_priors, 0.2, 0.3, gamma=0.05, events=129),
    Case(ek.trials.bayesian_monitoring, [60, 40], [48, 52], priors=PRIORS, gains=[0, 0.05]),
    Case(
        ek.trials.bayesian_stopping_rule,
        [50, 100],
        priors=PRIORS,
        threshold=0.9,
        target=0.1,
        futility=0.1,
    ),
    Case(ek.trials.group_sequential_rule, [50, 100], alpha=0.025),
    Case(
        ek.trials.replay_monitoring,
        CGD,
        **REPLAY,
        treatment_value="interferon",
        looks=["1989-06-30"],
        priors=PRIORS,
    ),
]
