"""Time to an event: curves, tests and models, with late entry throughout."""

from epikit.survival.cox_fit import CoxFit
from epikit.survival.cox_model import cox
from epikit.survival.curve import Curve
from epikit.survival.diagrams import timelines
from epikit.survival.episodes import landmark, split
from epikit.survival.finkelstein import interval_cox, interval_logrank
from epikit.survival.hazards import nelson_aalen, window_hazards
from epikit.survival.log_rank import logrank
from epikit.survival.log_spline import logspline
from epikit.survival.nonparametric import cumulative_incidence, kaplan_meier
from epikit.survival.parametric_models import parametric
from epikit.survival.piecewise import piecewise_exponential
from epikit.survival.turnbull_curve import impute_event_times, turnbull

__all__ = [
    "CoxFit",
    "Curve",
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
