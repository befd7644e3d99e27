"""Calls in which an option that the other cases leave idle has work to do."""

import epikit as ek
from tests.robustness.case import Case
from tests.robustness.cases import cohort, reduction, registry, summary_measures
from tests.robustness.further_cases import HAZARDS, LONG, PEOPLE, RATERS, RATINGS, WEIGHTED_COX

ENDS = {"left": "months", "right": "end"}
ITEMS = [*reduction.ITEMS, "years_smoked", "weight_1971"]
VISITS = summary_measures.VISITS
UNEQUAL_SLOPES = Case(ek.regression.ordinal, PEOPLE, "grade ~ age + drug", unequal=True)
TALLIES = {"tallies": ["yes", "no"], "count": "n"}
FOR_OPTIONS = [
    Case(ek.agreement.intraclass_kappa, LONG[10:], "value", cluster="index", unequal="average"),
    Case(ek.agreement.consensus, RATINGS, **TALLIES),
    Case(ek.agreement.fit_rating_model, RATINGS, **TALLIES),
    Case(ek.agreement.fit_rating_model, LONG, "value", cluster="index"),
    Case(ek.capture.compare_models, PEOPLE[PEOPLE[RATERS].any(axis=1)], "basic", lists=RATERS),
    Case(
        ek.longitudinal.attrition_weights,
        cohort.PANEL.assign(first=1),
        outcome="ill",
        **cohort.WAVES,
        by="arm",
        entry="first",
    ),
    Case(
        ek.survival.interval_cox, PEOPLE[:30].assign(end=PEOPLE.months + 3), "drug + pain", **ENDS
    ),
    Case(ek.prognosis.term_scores, UNEQUAL_SLOPES, PEOPLE),
    Case(ek.prognosis.effect_ratios, UNEQUAL_SLOPES, PEOPLE),
    Case(ek.prognosis.backward, Case(ek.regression.glm, PEOPLE, "pain ~ w + died + grade")),
    Case(ek.prognosis.principal_components, reduction.PEOPLE, ITEMS, retain=2),
    Case(
        ek.prognosis.life_expectancy,
        PEOPLE[:20],
        WEIGHTED_COX,
        treatment="drug",
        horizon=12,
        early_period=1,
        early_risk={0: 0.0, 1: 0.1},
    ),
    Case(
        ek.incidence.attributable_fraction,
        PEOPLE,
        HAZARDS,
        change={"site": 1},
        horizon=6,
        by="drug",
    ),
    Case(
        ek.incidence.registry_risk,
        registry.TABLE.eval("deaths = fatal + other"),
        **registry.COUNTS | {"other_deaths": None, "all_deaths": "deaths"},
        person_time="years",
        to_age=70,
    ),
    Case(ek.propensity.stratify, PEOPLE, "ill ~ age", n_strata=3),
    Case(ek.longitudinal.summary_measures, VISITS, **summary_measures.COLUMNS, start=6),
    Case(ek.trials.monotone_test, PEOPLE, dose="site", outcome="grade", method="williams"),
    Case(ek.trials.trend_power, [[5, 3, 2], [4, 3, 3], [2, 3, 5]], 20, replicates=300),
    Case(ek.trials.monitoring_priors, effect=0.3),
    Case(ek.trials.bayesian_stopping_rule, [50, 100], priors=ek.trials.monitoring_priors(0.2, 0.3)),
]
