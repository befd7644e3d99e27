"""Time to an event: curves, tests and models, with late entry throughout."""

from epikit.survival.cox_fit import CoxFit
from epikit.survival.cox_model import cox
from epikit.survival.curve import Curve
from epikit.survival.diagrams import timelines
from epikit.survival.episodes import landmark, split
from epikit.survival.hazards import nelson_aalen, window_hazards
from epikit.survival.log_rank import logrank
from epikit.survival.nonparametric import cumulative_incidence, kaplan_meier
from epikit.survival.parametric_models import parametric

__all__ = [
    "CoxFit",
    "Curve",
    "cox",
    "cumulative_incidence",
    "kaplan_meier",
    "landmark",
    "logrank",
    "nelson_aalen",
    "parametric",
    "split",
    "timelines",
    "window_hazards",
]
