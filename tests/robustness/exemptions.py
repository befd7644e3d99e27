"""Where another way rightly changes an answer, or an option rightly does not, and why."""

from fnmatch import fnmatchcase

# The ways, the parts ("function.field" or "function.method().field") and the reason.
# Patterns are separated by commas; * stands for anything.
EXEMPT = [
    (
        "count, shuffled",
        "validate.table:training, validate.table:test, validate.table:optimism,"
        "validate.table:corrected, validate.training:*, validate.test:*, validate.emax,"
        "corrected_calibration.table:corrected, corrected_calibration.table:optimism,"
        "corrected_calibration.table:resamples,"
        "corrected_calibration.indexes, corrected_calibration.errors*,"
        "turnbull.resampled*, turnbull.at():se, turnbull.at():lower, turnbull.at():upper,"
        "life_expectancy.difference().table:se, life_expectancy.difference().table:lower,"
        "life_expectancy.difference().table:upper",
        "a seed draws rows by their position",
    ),
    ("count", "strata_from_summaries", "its count is the size of a cell with a mean and an SD"),
    ("count", "approximate.fitted", "it has a row for each row given"),
    ("twelfths", "lexis", "its entry is a calendar year, which has no other unit"),
    ("count", "interval_cox.centre*, interval_cox.cumulative", "any centre gives the same fit"),
    ("shuffled", "impute.datasets*", "a seed draws donors for the gaps in their order"),
    ("shuffled", "match.candidates():*", "controls at one distance are listed as they come"),
    ("shuffled", "match.positions", "they are positions; `pairs` has the labels"),
    ("shuffled", "ordinal.cells():*", "patterns are numbered as they are met"),
    ("shuffled", "rotate_loadings.clusters*", "items are listed in the order given"),
    ("codes as category, codes as text", "penalty_trace", "a category has a penalty of its own"),
    ("codes as category, codes as text", "nomogram.table:ordered", "only numbers have an order"),
    ("codes as *, category for C()", "cohort_hazards.seen*", "it has the ranges of numbers only"),
    (
        "twelfths",
        "continuation_records:cut, trend_contrasts.table:labels",
        "a label prints every digit of its level",
    ),
]
# Options that are honoured, and yet rightly leave some results as they are. Each must still have
# an effect in one case at least. They are written "function.option".
MATTERS_ON_SOME_DATA = {
    "intraclass_kappa.unequal": "only where subjects have unequal numbers of ratings",
    "BestCut.confusion.cut": "only where there is more than one cut",
    "glm.link, gee.link, survey_regression.link": "a linear model has but one link",
    "regress.model, hierarchical_selection.method,"
    "hierarchical_selection.screen": "two models can rank or select alike",
    "registry_risk.variance": "only where an age group starts at or after `to_age`",
    "consensus.panel": "only where there are ratings enough for panels of two sizes",
    "kaplan_meier.closed, cumulative_incidence.closed, nelson_aalen.closed, logrank.closed,"
    "window_hazards.closed, split.closed, cox.closed": "only where an entry ties with an event",
    "summary_measures.baselines, compare_summaries.baselines": "only with several baselines",
    "summary_measures.change, compare_summaries.change": "a slope is the same either way",
    "compare_models.criterion, find_cutpoint.choose, stratify.cuts, backward.*,"
    "corrected_calibration.select": "two rules can make the same choice",
    "find_two_cutpoints.seed": "it moves nothing but a coarse p-value",
    "find_two_cutpoints.event_value": "a chi-squared is the same for yes as for no",
    "generalised_mixed.nodes, generalised_mixed.adaptive": "not where the random SD is 0",
    "term_scores.at_least, effect_ratios.at_least": "only with unequal slopes",
    "effect_ratios.reference": "only with an interaction or a category",
    "principal_components.rotation, principal_components.threshold": "not with one component",
    "*.likelihood_ratio_test.smaller": "the default is the model with no terms",
    "CoxFit.proportional_hazards_test.by_term": "only for a term with several coefficients",
    "trend_power.scores, trend_power.dose_scores": "only with three levels or more",
}
CANNOT_MATTER = {
    "centre_interaction.treatment_value, centre_interaction.event_value,"
    "Matching.sensitivity.event_value": "the test is the same in either direction",
    "cohort_rates.censored_value": "a rate treats a competing event as it does censoring",
}


def matches(text, patterns):
    return any(fnmatchcase(text, one.strip().replace("[", "[[]")) for one in patterns.split(","))


def is_exempt(way, case, path):
    part = f"{case.function.__name__}{path}"
    return any(matches(way.name, ways) and matches(part, parts) for ways, parts, _ in EXEMPT)


def listed(name, table):
    return any(matches(name, patterns) for patterns in table)
