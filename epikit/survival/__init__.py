"""Time to an event: curves, tests and models, with late entry throughout."""

from epikit.survival.cox_fit import CoxFit
from epikit.survival.cox_model import cox
from epikit.survival.curve import Curve
from epikit.survival.diagrams import Timelines, timelines
from epikit.survival.episodes import landmark, split
from epikit.survival.finkelstein import (
    IntervalCoxFit,
    IntervalLogrank,
    interval_cox,
    interval_logrank,
)
from epikit.survival.hazards import WindowHazards, nelson_aalen, window_hazards
from epikit.survival.log_rank import LogRank, logrank
from epikit.survival.log_spline import LogsplineFit, logspline
from epikit.survival.nonparametric import cumulative_incidence, kaplan_meier
from epikit.survival.parametric_models import ParametricFit, parametric
from epikit.survival.piecewise import PiecewiseFit, piecewise_exponential
from epikit.survival.survival_curve import SurvivalCurve
from epikit.survival.turnbull_curve import TurnbullCurve, impute_event_times, turnbull

__all__ = [
    "CoxFit",
    "Curve",
    "IntervalCoxFit",
    "IntervalLogrank",
    "LogRank",
    "LogsplineFit",
    "ParametricFit",
    "PiecewiseFit",
    "SurvivalCurve",
    "Timelines",
    "TurnbullCurve",
    "WindowHazards",
    "cox",
    "cumulative_incidence",
    "impute_event_times",
    "interval_cox",
    "interval_logrank",
    "kaplan_meier",
    "landmark",
    "logrank",
    "logspline",
    "nelson_aalen",
    "parametric",
    "piecewise_exponential",
    "split",
    "timelines",
    "turnbull",
    "window_hazards",
]
