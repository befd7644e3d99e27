"""Modules that have moved. Saved results and older programs ask for them by their old names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module of epikit, and where its names are now. A line, once released, is never removed.
MOVED = {
    "core.chapters": ["_bundled"],
    "core.errors": ["errors", "core.estimator"],
    "longitudinal.attrition": ["longitudinal._panels.attrition_weights"],
    "longitudinal.dropout_shifts": ["longitudinal._mixed.dropout_shift"],
    "longitudinal.equations": ["longitudinal._gee.equations"],
    "longitudinal.gaussian": ["longitudinal._mixed.normal_likelihood"],
    "longitudinal.generalised_mixed_models": ["longitudinal._mixed.generalised_mixed"],
    "longitudinal.linear_mixed_models": ["longitudinal._mixed.linear_mixed"],
    "longitudinal.marginal": ["longitudinal._gee.gee"],
    "longitudinal.onset": ["longitudinal._panels.discrete_hazard"],
    "longitudinal.own_slopes": ["longitudinal._summary_measures.two_stage"],
    "longitudinal.patients": ["longitudinal._summary_measures.patients"],
    "longitudinal.profiles": ["longitudinal._summary_measures.profile_tests"],
    "longitudinal.quadrature": ["longitudinal._mixed.quadrature"],
    "longitudinal.random_effects": ["longitudinal._mixed.random_effects"],
    "longitudinal.summaries": ["longitudinal._summary_measures.summary_measures"],
    "longitudinal.summary_design": ["longitudinal._summary_measures.power_and_design"],
    "longitudinal.summary_effects": ["longitudinal._summary_measures.compare_summaries"],
    "longitudinal.survey": ["longitudinal._panels.survey_prevalence_and_regression"],
    "longitudinal.transitions": ["longitudinal._panels.transition"],
    "longitudinal.unstructured": ["longitudinal._mixed.mmrm"],
    "longitudinal.waves": ["longitudinal._panels.waves"],
    "longitudinal.working": ["longitudinal._gee.working_correlation"],
    "prognosis.approximation": ["prognosis._presenting.approximate"],
    "prognosis.calibration_curves": ["prognosis._validation.calibration"],
    "prognosis.cluster_scoring": ["prognosis._reduction.cluster_scores"],
    "prognosis.components": ["prognosis._reduction.principal_components"],
    "prognosis.cox_samples": ["prognosis._validation.cox_samples"],
    "prognosis.cut_corrections": ["prognosis._cutpoints.correct_minimum_p"],
    "prognosis.cut_pairs": ["prognosis._cutpoints.find_two_cutpoints"],
    "prognosis.cut_profiles": ["prognosis._cutpoints.marker_profile"],
    "prognosis.cut_scan": ["prognosis._cutpoints.scan"],
    "prognosis.cut_search": ["prognosis._cutpoints.find_cutpoint"],
    "prognosis.decisions": ["prognosis._validation.net_benefit"],
    "prognosis.effects": ["prognosis._presenting.effect_curves_and_ratios"],
    "prognosis.expectancy": ["prognosis._treatment.life_expectancy"],
    "prognosis.fits": ["prognosis._validation.sample_of"],
    "prognosis.hierarchy": ["prognosis._building.hierarchical_selection"],
    "prognosis.imputation": ["prognosis._building.impute"],
    "prognosis.linear": ["prognosis._presenting.linear_predictor"],
    "prognosis.mean_curves": ["prognosis._treatment.subgroup_fit"],
    "prognosis.nomograms": ["prognosis._presenting.nomogram"],
    "prognosis.outcomes": ["prognosis._validation.horizon_outcomes"],
    "prognosis.pairs": ["prognosis._validation.concordance"],
    "prognosis.pooled": ["prognosis._building.pooled_tests_and_equation"],
    "prognosis.residuals": ["prognosis._building.residual_curve"],
    "prognosis.risk_functions": ["prognosis._presenting.risk_function"],
    "prognosis.rotation": ["prognosis._reduction.rotation"],
    "prognosis.samples": ["prognosis._validation.samples"],
    "prognosis.selection": ["prognosis._building.backward_selection"],
    "prognosis.strategies": ["prognosis._treatment.treatment_arms"],
    "prognosis.summaries": ["prognosis._validation.indexes_and_shrinkage"],
    "prognosis.treatment_contrasts": ["prognosis._treatment.treatment_ratios"],
    "prognosis.validation": ["prognosis._validation.validate"],
    "prognosis.variable_clustering": ["prognosis._reduction.cluster_variables"],
    "regression.cuts": ["regression._ordinal.likelihood"],
    "regression.families": ["regression._glm.families"],
    "regression.generalised": ["regression._glm.glm"],
    "regression.ordinal_checks": ["regression._ordinal.ordinality_and_score_residuals"],
    "regression.ordinal_fit": ["regression._ordinal.fit"],
    "regression.ordinal_models": ["regression._ordinal.ordinal"],
    "regression.penalties": ["regression._ordinal.penalties"],
    "regression.penalty_search": ["regression._ordinal.penalty_trace"],
    "regression.smoothing": ["regression.lowess"],
    "survival.accelerated": ["survival._parametric.accelerated_likelihood"],
    "survival.censoring": ["survival._interval_censored.intervals"],
    "survival.cox_fit": ["survival._cox.fit"],
    "survival.cox_model": ["survival._cox.cox"],
    "survival.curve": ["survival._curves.step_curve"],
    "survival.diagrams": ["survival._follow_up.timelines"],
    "survival.episodes": ["survival._follow_up.split_and_landmark"],
    "survival.event_times": ["survival._cox.risk_set_sums"],
    "survival.finkelstein": ["survival._interval_censored.interval_cox_and_logrank"],
    "survival.hazards": ["survival._curves.nelson_aalen_and_window_hazards"],
    "survival.jumps": ["survival._interval_censored.free_baseline"],
    "survival.log_rank": ["survival._curves.logrank"],
    "survival.log_spline": ["survival._parametric.logspline"],
    "survival.nonparametric": ["survival._curves.kaplan_meier_and_incidence"],
    "survival.parametric_models": ["survival._parametric.parametric"],
    "survival.partial_likelihood": ["survival._cox.partial_likelihood"],
    "survival.piecewise": ["survival._parametric.piecewise_exponential"],
    "survival.proportionality": ["survival._cox.proportional_hazards_test"],
    "survival.smooth_curves": ["survival._parametric.smooth_curves"],
    "survival.survival_curve": ["survival._curves.median_and_restricted_mean"],
    "survival.turnbull_curve": ["survival._interval_censored.turnbull"],
    "trials.centre_checks": ["trials._centres.interaction_and_influence"],
    "trials.centre_counts": ["trials._centres.centre_table"],
    "trials.centre_fixed": ["rates.fixed_strata"],
    "trials.centre_methods": ["trials._centres.pooling_methods"],
    "trials.centre_pooling": ["trials._centres.pool_centres"],
    "trials.centre_random": ["trials._centres.random_effects"],
    "trials.dose_curves": ["trials._dose.dose_response"],
    "trials.dose_designs": ["trials._dose.dose_design"],
    "trials.dose_power": ["trials._dose.power_and_sample_size"],
    "trials.isotonic_null": ["trials._trend.isotonic_null"],
    "trials.monitoring": ["trials._monitoring.bayesian_monitoring"],
    "trials.monitoring_replay": ["trials._monitoring.replay_monitoring"],
    "trials.monotone_tests": ["trials._trend.monotone_test"],
    "trials.stopping_rules": ["trials._monitoring.stopping_rules"],
    "trials.trend_effects": ["trials._trend.slope_and_contrasts"],
    "trials.trend_planning": ["trials._trend.power_and_sample_size"],
    "trials.trend_tables": ["trials._trend.trend_table"],
    "trials.trend_tests": ["trials._trend.trend_test"],
    "trials.centre_conditional": ["rates.conditional"],
}


class _Forwarder:
    """Makes an empty module for an old name, which fetches each attribute from its new home."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        moved = name.startswith("epikit.") and name.removeprefix("epikit.") in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def attribute(name: str) -> Any:
            for home in MOVED[module.__name__.removeprefix("epikit.")]:
                names = vars(import_module(f"epikit.{home}"))
                if name in names and not name.startswith("__"):
                    return names[name]
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = attribute


def forward_moved_modules() -> None:
    sys.meta_path.append(_Forwarder())
