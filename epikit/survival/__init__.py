"""Time to an event: curves, tests and models, for exact, censored and interval-censored times."""

from epikit.survival._competing_risks.fine_gray import FineGrayFit, fine_gray
from epikit.survival._competing_risks.gray_test import GrayTest, gray_test
from epikit.survival._cox.adjusted_survival import AdjustedSurvival
from epikit.survival._cox.cox import cox
from epikit.survival._cox.effect_over_time import EffectOverTime, effect_over_time
from epikit.survival._cox.fit import CoxFit
from epikit.survival._cox.proportional_hazards_test import ProportionalHazardsTest
from epikit.survival._curves.kaplan_meier_and_incidence import cumulative_incidence, kaplan_meier
from epikit.survival._curves.logrank import LogRank, logrank
from epikit.survival._curves.median_and_restricted_mean import SurvivalCurve
from epikit.survival._curves.nelson_aalen_and_window_hazards import (
    WindowHazards,
    nelson_aalen,
    window_hazards,
)
from epikit.survival._curves.step_curve import Curve
from epikit.survival._follow_up.merge_visits import merge_visits
from epikit.survival._follow_up.split_and_landmark import landmark, split
from epikit.survival._follow_up.timelines import Timelines, timelines
from epikit.survival._interval_censored.interval_cox_and_logrank import (
    IntervalCoxFit,
    IntervalLogrank,
    interval_cox,
    interval_logrank,
)
from epikit.survival._interval_censored.turnbull import TurnbullCurve, impute_event_times, turnbull
from epikit.survival._parametric.logspline import LogsplineFit, logspline
from epikit.survival._parametric.parametric import ParametricFit, parametric
from epikit.survival._parametric.piecewise_exponential import PiecewiseFit, piecewise_exponential

__all__ = [
    "AdjustedSurvival",
    "CoxFit",
    "Curve",
    "EffectOverTime",
    "FineGrayFit",
    "GrayTest",
    "IntervalCoxFit",
    "IntervalLogrank",
    "LogRank",
    "LogsplineFit",
    "ParametricFit",
    "PiecewiseFit",
    "ProportionalHazardsTest",
    "SurvivalCurve",
    "Timelines",
    "TurnbullCurve",
    "WindowHazards",
    "cox",
    "cumulative_incidence",
    "effect_over_time",
    "fine_gray",
    "gray_test",
    "impute_event_times",
    "interval_cox",
    "interval_logrank",
    "kaplan_meier",
    "landmark",
    "logrank",
    "logspline",
    "merge_visits",
    "nelson_aalen",
    "parametric",
    "piecewise_exponential",
    "split",
    "timelines",
    "turnbull",
    "window_hazards",
]
