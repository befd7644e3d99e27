import epikit as ek
from tests.robustness.case import Case

HEART = ek.datasets.load("stanford_heart_transplant")[:60]
TIMES = {"time": "followup", "event": "dead"}
WAIT = "days_to_transplant"
WOMEN = ek.datasets.load("rotterdam_node_positive")[::15].reset_index(drop=True)
DEATH = {"time": "days", "event": "death"}
WEIGHTED = WOMEN.assign(weight=0.5 + WOMEN.index % 4 * 0.75)
FIT = Case(ek.survival.cox, WOMEN, "treatment * nodes", **DEATH)
MODEL = WOMEN[["treatment", "nodes", "days", "death"]], FIT
PEOPLE = WOMEN[["days", "death"]][:12].assign(person=range(12))
VISITS = WOMEN[["nodes", "age"]][:24].assign(person=[*range(12)] * 2, day=[0] * 12 + [400] * 12)

CASES = [
    Case(ek.rates.odds_ratio, [6, 4], [10, 17]),
    Case(ek.survival.cox, HEART, "age", **TIMES, strata="prior_surgery"),
    Case(ek.survival.logrank, HEART, **TIMES, by="prior_surgery"),
    Case(ek.survival.logrank, WEIGHTED, **DEATH, by="treatment", weights="weight"),
    Case(ek.survival.kaplan_meier, WEIGHTED, **DEATH, by="treatment", weights="weight"),
    Case(ek.survival.nelson_aalen, HEART, **TIMES),
    Case(ek.survival.window_hazards, HEART, **TIMES, breaks=[0, 30, 365]),
    Case(
        ek.survival.split, HEART.dropna().reset_index(), **TIMES, switch=WAIT, after=[30], at=[100]
    ),
    Case(ek.survival.landmark, HEART.dropna().reset_index(), time="followup", switch=WAIT, at=30),
    Case(ek.survival.merge_visits, PEOPLE, VISITS, **DEATH, person="person", visit_time="day"),
    Case(ek.survival.effect_over_time, Case(ek.survival.cox, WOMEN, "nodes", **DEATH), "nodes"),
    Case(ek.survival.timelines, HEART, **TIMES, switch=WAIT),
    Case(ek.prognosis.treatment_arms, HEART, **TIMES, procedure=WAIT, window=30, exclusion=7),
    Case(ek.prognosis.waiting_times, HEART, **TIMES, procedure=WAIT),
    Case(ek.prognosis.subgroup_fit, *MODEL, **DEATH, horizon=1000, by="treatment"),
    Case(ek.prognosis.life_expectancy, *MODEL, treatment="treatment", horizon=1000),
    Case(ek.prognosis.treatment_ratios, *MODEL, treatment="treatment", grid={"nodes": [1, 5]}),
]
